/* As they load, OpenBLAS starts threads that the library never uses, and OpenMP may pin the process
 * to one processor. Those threads spin on the processors that a short job needs, and under a low
 * `ulimit -v` never end. So the command has one processor until main begins. */
#ifndef SOT_CLI_START_H
#define SOT_CLI_START_H

void cli_regain_processors(void);

#endif
