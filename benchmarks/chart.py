"""The scaling chart."""


def draw_scaling(times, path):
    """Time per date against m, from seconds keyed by (variances, name, shape)."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullLocator, StrMethodFormatter

    names = sorted({name for _, name, _ in times}, key=lambda name: (not name.startswith("tvpfast"), name))
    chart = Figure(figsize=(10, 4.6), layout="constrained")
    panels = chart.subplots(1, 2, sharex=True, sharey=True)
    for variances, axes in enumerate(panels):
        for index, name in enumerate(names):
            # Of two shapes with one m, the longer sample is drawn.
            shapes = sorted((s for v, n, s in times if (v, n) == (variances, name)), key=lambda s: (s.m, s.T))
            points = {shape.m: 1e6 * times[variances, name, shape] / shape.T for shape in shapes}
            style = {"color": f"C{index}", "marker": "osD^v<>"[index], "markersize": 4}
            width = 2.4 if name == "tvpfast" else 1.1
            axes.loglog(list(points), list(points.values()), label=name, linewidth=width, **style)
        axes.set(title=("Means", "Means and standard errors")[variances], xlabel="Coefficients per date, m")
        axes.set_xticks([2, 5, 10, 20, 50, 100, 200, 500, 1000])
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
            axis.set_minor_locator(NullLocator())
    panels[0].set_ylabel("Microseconds per date, on one core")
    chart.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    chart.savefig(path, dpi=130)
