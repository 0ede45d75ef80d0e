"""netCDF's conventions for signs and gaps."""

import h5py
import numpy as np
import probing
from probing import ask, reads, refuses

import harness

# NC_FILL_SHORT and its like, of netcdf.h.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.9692099683868690e36,
    "f8": 9.9692099683868690e36,
}


def netcdf(data, is_marked=True, **attributes):
    with h5py.File("a.nc", "w") as file:
        if is_marked:
            file.attrs["_NCProperties"] = np.bytes_("version=2")
        variable = file.create_dataset("x", data=data)
        variable.attrs.update(attributes)
        axis = file.create_dataset("n", data=np.arange(len(data)))
        axis.make_scale("n")
        variable.dims[0].attach_scale(axis)
    return "a.nc"


def test_unsigned_numbers_may_be_stored_as_signed():
    for size in (1, 2, 4):
        true = np.array([0, 5, 2 ** (8 * size - 1), 2 ** (8 * size) - 3], f"u{size}")
        stored = true.view(f"i{size}")
        for word in (np.bytes_("true"), "True"):
            reads(netcdf(stored, _Unsigned=word, scale_factor=0.5), true / 2)
        reads(netcdf(stored, _Unsigned="false"), stored)
        reads(netcdf(true, _Unsigned="false"), stored)
        reads(netcdf(stored, _Unsigned="true", valid_range=stored[[0, 3]]), true)
        for mark in (
            {"_FillValue": stored[3]},
            {"missing_value": true[3]},
            {"valid_max": stored[2]},
        ):
            refuses(["row 4", "missing"], array=netcdf(stored, _Unsigned="true", **mark))
        reads("a.nc", stored, as_stored=1)
    reads(netcdf(np.int8([1, -56]), valid_range=np.int16([0, 255])), [1, 200])


def test_numbers_outside_the_valid_range_are_missing():
    data = np.float32([0.1, 2, 3.3])
    reads(netcdf(data, valid_range=[0.1, 3.3]), data)
    refuses(["row 1", "valid range"], array=netcdf(data, valid_min=0.2))
    refuses("row 3", array=netcdf(data, valid_max=3))
    refuses("row 3", array=netcdf(data, valid_range=np.float32([0, 3])))
    reads(netcdf(data, valid_range="0 to 3"), data, "not two numbers")
    reads(netcdf(data, valid_range=[3, 0]), data, "empty")
    packed, packing = np.int16([-40, 0, 40]), {"scale_factor": 0.5, "add_offset": 280}
    reads(netcdf(packed, valid_range=np.int16([-40, 40]), **packing), [260, 280, 300])
    refuses("row 1", array=netcdf(packed, valid_range=np.int16([0, 400]), **packing))
    reads(netcdf(packed, valid_range=[150.0, 400.0], **packing), [260, 280, 300], "unpacked")
    refuses("row 3", array=netcdf(packed, valid_range=[150.0, 290.0], **packing))


def test_default_fill_values_are_missing():
    for kind, fill in DEFAULT_FILLS.items():
        data = np.array([1, 2, fill], kind)
        refuses(["row 3", "missing"], array=netcdf(data, scale_factor=0.01))
        refuses("row 3", array=netcdf(data, missing_value=7))
        reads(netcdf(data, _FillValue=np.array(7, kind)), data)
    reads(netcdf(np.uint16([1, 65535]), is_marked=False), [1, 65535])
    reads(netcdf(np.uint8([1, 255])), [1, 255], "fills gaps")
    reads(netcdf(np.int16([1, -32767]), _Unsigned="true"), [1, 32769], "fills gaps")


def test_a_job_of_release_1_1_goes_on_with_the_numbers_that_it_read():
    netcdf(np.int16([-32767, -2, 9]), _Unsigned="true", valid_max=5, scale_factor=2)
    assert set(ask(origin="name=a.nc&heeds=1", count=50).values.flat) == {-65534, -4, 18}


def test_what_netcdf4_masks_is_refused():
    netcdf4 = harness.need("netCDF4")
    for kind in DEFAULT_FILLS:
        for fill in (None, False, 9):
            with netcdf4.Dataset("real.nc", "w") as file:
                file.createDimension("n", 3)
                for name, mask in (("whole", [0, 0, 0]), ("gapped", [0, 1, 0])):
                    variable = file.createVariable(name, kind, "n", fill_value=fill)
                    variable[:] = np.ma.array([1, 2, 3], kind, mask=mask)
            reads("real.nc:whole", [1, 2, 3])
            refuses(["row 2", "missing"], array="real.nc:gapped")


probing.main()
