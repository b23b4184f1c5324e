"""Print a simulated falling-weight survey: this is where simulated_survey.csv comes from.

The road has three layers and a wet patch around 700 m. Every error is drawn evenly within the
default bounds of `metromodel pavement`, and three rows have the faults that real files have.
"""

import numpy as np

from metromodel.pavement import Structure

OFFSETS_MM = [0, 200, 300, 450, 600, 900, 1200, 1500, 1800]
THICKNESS_MM, POISSON, RADIUS_MM = [150, 300], [0.35, 0.35, 0.4], 150
random = np.random.default_rng(6)


def disturbed(values, absolute=0.0, relative=0.0):
    values = np.array(values, dtype=float)
    return values + 0.95 * (absolute + relative * values) * random.uniform(-1, 1, values.shape)


print("# Simulated by simulate_survey.py. No real road was measured.")
print(
    "station_m,load_kN,radius_mm,thickness1_mm,thickness2_mm,poisson1,poisson2,poisson3",
    *(f"D{offset}_um" for offset in OFFSETS_MM),
    "true_E1_MPa,true_E2_MPa,true_subgrade_MPa",
    sep=",",
)
for position in range(0, 1200, 50):
    wetness = np.exp(-(((position - 700) / 130) ** 2))
    moduli = disturbed([4500, 320 - 130 * wetness, 110 - 55 * wetness], relative=0.08).round()
    structure = Structure(disturbed(THICKNESS_MM, relative=0.05), moduli, disturbed(POISSON, 0.05))
    load_kn = disturbed(50, relative=0.03)
    response = structure.response(1000 * load_kn / (np.pi * RADIUS_MM**2), RADIUS_MM, OFFSETS_MM)
    deflections = [f"{each:.1f}" for each in disturbed(response.deflection_um, 2, 0.02)]
    load = f"{disturbed(load_kn, relative=0.02):.1f}"
    if position == 200:  # A sensor gave no reading.
        deflections[5] = ""
    if position == 400:  # A sensor stood on a loose stone.
        deflections[3] = f"{1.2 * float(deflections[3]):.1f}"
    if position == 1000:  # The load was not recorded.
        load = ""
    truth = moduli.astype(int)
    print(position, load, RADIUS_MM, *THICKNESS_MM, *POISSON, *deflections, *truth, sep=",")
