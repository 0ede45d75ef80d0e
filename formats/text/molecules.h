/* The atoms of XYZ files, plain or extended, and of LAMMPS's dumps. */
#ifndef SOT_FORMATS_TEXT_MOLECULES_H
#define SOT_FORMATS_TEXT_MOLECULES_H

#include "formats/text/sifter.h"

sot_judge sot_judge_xyz, sot_judge_lammps;

/* Looks at the first lines of an XYZ file for what its header leaves unsaid. */
sot_status sot_survey_xyz(sot_sifter *self, sot_bytes *bytes);

#endif
