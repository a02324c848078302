"""Columns' names as headings for people, with their units."""

_UNITS = {
    "g_per_h_per_animal": "g/h per animal",
    "g_per_h_per_500kg": "g/h per 500 kg",
    "g_per_h_per_m2": "g/h per m²",
    "g_per_m2": "g/m²",
    "g_per_h_uncorrected": "g/h before recovery",
    "m3_per_h": "m³/h",
    "g_per_h": "g/h",
    "g_per_d": "g/d",
    "per_h": "1/h",
    "percent": "%",
    "ppm": "ppm",
    "min": "min",
    "g": "g",
}
_NAMES = {
    "": "rate",
    "u": "standard uncertainty",
    "u_noise": "uncertainty from noise",
    "u_bias": "uncertainty from bias",
    "u_sampling": "uncertainty from sampling",
    "u_total": "uncertainty of the total",
    "total_covers_h": "total covers (h)",
    "tau": "time constant",
    "v_over_q": "volume over flow",
    "coverage": "coverage (0 to 1)",
    "share_of_variance": "share of variance (0 to 1)",
}


def heading(column: str) -> str:
    ending = next((each for each in _UNITS if f"_{column}".endswith(f"_{each}")), "")
    stem = column.removesuffix(ending).removesuffix("_")
    name = _NAMES.get(stem, stem.replace("_", " "))
    return f"{name} ({_UNITS[ending]})" if ending else name
