/* The vertices of OBJ, OFF and PLY files. */
#ifndef SOT_FORMATS_TEXT_MESHES_H
#define SOT_FORMATS_TEXT_MESHES_H

#include "formats/text/sifter.h"

sot_judge sot_judge_obj, sot_judge_off, sot_judge_ply;

#endif
