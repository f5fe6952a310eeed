"""Collision cross sections (CCS, in square ångströms) and 1/K0 (in V s/cm²).

They are tied by the Mason-Schamp equation, here for nitrogen at 305 K, as in a timsTOF.
"""

import numpy as np

from diarena.data.arrays import Floats, Ints

_NITROGEN = 28.013  # Da
_KELVIN = 305.0
_MASON_SCHAMP = 18509.863  # 3 e sqrt(2 pi / (k Da)) / (16 N0), in these units


def ccs_per_mobility(mz: Floats, charge: Ints) -> Floats:
    """The factor that turns an ion's 1/K0 into its collision cross section.

    Parameters
    ----------
    mz, charge
        Of each ion.

    Returns
    -------
    Floats
        The CCS in square ångströms of an ion with a 1/K0 of 1 V s/cm², in nitrogen at 305 K.

    Examples
    --------
    >>> round(float(api.ccs_per_mobility(np.array([622.029]), np.array([1]))[0]))
    205
    """
    mass = np.asarray(mz, np.float64) * charge
    reduced = mass * _NITROGEN / (mass + _NITROGEN)
    return _MASON_SCHAMP * charge / np.sqrt(reduced * _KELVIN)
