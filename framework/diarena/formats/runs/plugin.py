"""Registers the built-in readers."""

from diarena.hookspecs import hookimpl


@hookimpl
def diarena_run_readers() -> dict[str, type]:
    from diarena.formats.runs import (
        bruker,
        fast_form,
        msconvert,
        mzml,
        mzmlb,
        mzxml,
        sqmass,
        thermo,
    )

    return {
        "mzML": mzml.MzmlReader,
        "mzMLb": mzmlb.MzmlbReader,
        "mzXML": mzxml.MzxmlReader,
        "sqMass": sqmass.SqmassReader,
        "diarena": fast_form.FastFormReader,
        "thermo": thermo.ThermoReader,
        "bruker": bruker.BrukerReader,
        "msconvert": msconvert.MsconvertReader,
    }
