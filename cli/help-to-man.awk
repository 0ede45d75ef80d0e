# Turns the --help of subcommands into subsections of the man page.

function roff(text)
{
    gsub(/\\/, "\\e", text)
    gsub(/-/, "\\-", text)
    return "\\&" text
}

/^Usage: / {
    print ".SS \"" roff(substr($0, 8)) "\""
    next
}
/^$/ { next }
/^[A-Z].*:$/ {
    print ".PP\n.I \"" roff($0) "\""
    next
}
/^    (#|streamot) / {
    print ".br\n" roff($0)
    next
}
/^A MEASURE / { print ".PP" }
/^  -/ {
    line = substr($0, 3)
    while (line ~ /\|$/ && (getline rest) > 0) {
        sub(/^ */, "", rest)
        line = line rest
    }
    gap = index(line, "  ")
    term = roff(gap ? substr(line, 1, gap - 1) : line)
    gsub(/\|/, "|\\:", term)
    print ".TP\n\\fB" term "\\fR"
    if (!gap)
        next
    $0 = substr(line, gap)
}
{
    sub(/^ */, "")
    print roff($0)
}
