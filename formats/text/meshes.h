/* The vertices of OBJ, OFF and PLY files, and the points of PCD files. */
#ifndef SOT_FORMATS_TEXT_MESHES_H
#define SOT_FORMATS_TEXT_MESHES_H

#include "formats/text/sifter.h"

sot_judge sot_judge_obj, sot_judge_off, sot_judge_ply, sot_judge_pcd;

#endif
