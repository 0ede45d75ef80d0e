/* The subcommands, one a file. */
#ifndef SOT_CLI_COMMANDS_H
#define SOT_CLI_COMMANDS_H

#include "cli/arguments.h"

extern const cli_command cli_solve, cli_resume, cli_info, cli_map, cli_cells, cli_plan,
    cli_barycenter, cli_sample, cli_plot;

#define MEASURE_HELP                                                                               \
    "A MEASURE is normal:D, uniform:D, a mixture NAME.json, a file of points (text, .npy,\n"       \
    "FILE.npz[:array], FILE.h5[:/dataset], IDX, gzip, PNG, JPEG), several as a.csv,b.csv or\n"     \
    "'chain*.csv', - for standard input, exec:COMMAND or plugin:LIBRARY[:ARGS].\n"
#define OUT_HELP "OUT ends in .npy, .csv, .tsv, .txt or .h5, or is - for standard output.\n"

#endif
