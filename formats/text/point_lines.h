/* Texts in which only some lines are points: meshes (OBJ, OFF, PLY, PCD), molecules (XYZ, LAMMPS)
 * and Grace's graphs (XVG). */
#ifndef SOT_FORMATS_TEXT_POINT_LINES_H
#define SOT_FORMATS_TEXT_POINT_LINES_H

#include "formats/reader.h"

/* For such a file, adds a filter that empties the other lines, which so keep their numbers, and
 * sets the reader's options to what the file says of its header and columns. */
sot_status sot_keep_point_lines(sot_reader *reader);

#endif
