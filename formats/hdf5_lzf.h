/* LZF, the fast compression that h5py offers, but that HDF5 itself lacks. */
#ifndef SOT_FORMATS_HDF5_LZF_H
#define SOT_FORMATS_HDF5_LZF_H

/* Lets HDF5 read it, unless it already can. Call with the HDF5 lock held. */
void sot_hdf5_provide_lzf(void);

#endif
