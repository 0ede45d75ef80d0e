/* The atoms of XYZ files, plain or extended, and of LAMMPS's dumps. */
#ifndef SOT_FORMATS_TEXT_MOLECULES_H
#define SOT_FORMATS_TEXT_MOLECULES_H

#include "formats/text/sifter.h"

sot_judge sot_judge_xyz, sot_judge_lammps;

/* Looks at the first frame of an XYZ file, from after its count, for what its title leaves unsaid.
 */
sot_status sot_survey_xyz(sot_sifter *self, sot_bytes *bytes, sot_line_cursor cursor,
                          uint64_t count);

#endif
