"""The solver's state in format 1, from the structs of release 1.0.0, under today's names."""

RENAMED = {
    "judge": "estimator",
    "verdicts": "closed",
    "stage_windows": "stage_rounds",
    "frame": "whitening",
    "dual": "model",
    "source_dual": "source_model",
    "target_dual": "target_model",
}


def doubles(names, count=1):
    return [(name, count) for name in names.split()]


def nested(groups, members):
    return [(f"{group}/{name}", count) for group in groups for name, count in members]


MEAN = doubles("origin bins_closed bin_capacity") + doubles("sums counts", 64)
STRUCTS = {
    "stall_watch": doubles("time best_error error_fell_at best_objective improved_at"),
    "window": doubles("start phase temperature samples groups group_squares own_products")
    + doubles("open_samples open_value open_cost")
    + nested(["value", "cost"], MEAN),
    "closed": nested(
        range(8),
        doubles("samples groups value value_stderr cost cost_stderr shortfall doubt")
        + doubles("error error_stderr error_bound phase"),
    ),
    "windows": nested(range(3), nested(["value", "cost", "mass", "error", "divergence"], MEAN)),
    "progress": doubles("count next_opening earlier_error trend"),
    "schedule": doubles("epsilon unit correlation_time steps clock cooled_clock")
    + doubles("noise damping support"),
    "layout": doubles("low high origin inverse", 3),
    "constants": doubles("epsilon step clip") + doubles("bandwidths", 2),
}


def migrated(arrays):
    fields = {}
    for old_name, values in arrays.items():
        parts = [RENAMED.get(part, part) for part in old_name.split("/")]
        name = "/".join(parts)
        if parts[-1] not in STRUCTS:
            fields[name] = values
            continue
        for member, count in STRUCTS[parts[-1]]:
            fields[f"{name}/{member}"], values = values[:count], values[count:]
        assert len(values) == 0, old_name
    return fields
