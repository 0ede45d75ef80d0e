#!/bin/sh
# demo.sh STREAMOT FOLDER: transports Gaussian noise to 1000 Fashion-MNIST images, stops, resumes,
# and maps fresh noise to images. The images come from Debian's dataset-fashion-mnist.
set -eu
streamot=$(realpath "$1")
images=/usr/share/datasets/fashion-mnist/t10k-images-idx3-ubyte.gz
mkdir -p "$2"
cd "$2"

show() {
    printf '\n$ streamot %s\n' "$*"
    "$streamot" "$@"
}

show solve normal:784 "$images" --atoms 1000 --epsilon 0 --max-samples 1e5 -o job.h5 --force
show resume job.h5 --tol 0.005
show sample normal:784 -n 3 --seed 1 -o noise.npy
show map job.h5 noise.npy -o images.csv

echo
awk -F, 'BEGIN { split(" .:-=+*#%@", shades, "") }
    { for (i = 0; i < 784; i++) pixel[NR, int(i / 28), i % 28] = $(i + 1) }
    END {
        for (row = 0; row < 28; row += 2) {
            line = ""
            for (image = 1; image <= NR; image++)
                for (column = 0; column < 28; column++) {
                    grey = pixel[image, row, column] + pixel[image, row + 1, column]
                    line = line shades[1 + int(grey * 10 / 511)]
                }
            print line
        }
    }' images.csv
echo "The job and the images are in $PWD."
