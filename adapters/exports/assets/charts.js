// Draws each canvas that holds a chart's data (see charts.py). Text on a canvas stays text.
"use strict";

const drawCharts = (() => {
  const COLOURS = ["#1458a6", "#b8620a", "#1d8a55", "#8a4fa8", "#556473", "#a82318"];
  const DASHES = [[7, 4], [2, 3], [10, 3, 2, 3]];
  const SHAPES = ["circle", "rectRot", "triangle", "rect", "star", "crossRot"];
  const HATCHES = [[], [[0, 8, 8, 0]], [[0, 4, 8, 4]], [[0, 0, 8, 8]], [[4, 0, 4, 8]], [[0, 8, 8, 0], [0, 0, 8, 8]]];
  const pick = (choices, index) => choices[index % choices.length];

  // Bars differ in pattern too, so that they can be told apart without colour.
  function hatched(index) {
    const tile = Object.assign(document.createElement("canvas"), { width: 8, height: 8 });
    const pen = tile.getContext("2d");
    pen.fillStyle = pick(COLOURS, index);
    pen.fillRect(0, 0, 8, 8);
    pen.strokeStyle = "#ffffffb0";
    for (const [x1, y1, x2, y2] of pick(HATCHES, index)) {
      pen.moveTo(x1, y1);
      pen.lineTo(x2, y2);
    }
    pen.stroke();
    return pen.createPattern(tile, "repeat");
  }

  function dataset(series, index, all) {
    const rank = all.filter((other) => other.style === series.style).indexOf(series);
    const common = { label: series.name, data: series.points.map(([x, y]) => ({ x, y })) };
    if (series.style === "bars") {
      const look = { backgroundColor: hatched(rank), pointStyle: "rect", maxBarThickness: 56 };
      return { ...common, ...look, type: "bar", stack: "bars", order: 2 };
    }
    const colour = all.some((other) => other.style === "bars") ? "#16222e" : pick(COLOURS, index);
    const dots = series.style === "points";
    const marked = dots || (series.style === "line" && series.points.length <= 30);
    const dashed = series.style === "dashed" || (!dots && !marked && rank > 0);
    return {
      ...common,
      type: "line",
      stack: `line ${index}`,
      order: dots ? 0 : 1,
      showLine: !dots,
      stepped: series.style === "steps",
      borderColor: colour,
      backgroundColor: colour,
      borderWidth: 2,
      borderDash: dashed ? pick(DASHES, rank) : [],
      pointStyle: marked ? pick(SHAPES, index) : "line",
      pointRadius: dots && series.points.length < 5 ? 6 : marked ? 3 : 0,
      clip: false,
    };
  }

  function xScale(spec) {
    const title = { display: Boolean(spec.x_label), text: spec.x_label };
    if (spec.series.some(({ points }) => typeof points[0]?.[0] === "string")) {
      return { title, type: "category", offset: true, stacked: spec.stacked, grid: { display: false } };
    }
    const scale = { title, type: spec.log_x ? "logarithmic" : "linear", ticks: { maxRotation: 0 } };
    if (spec.ticks.length) {
      const labels = new Map(spec.ticks);
      scale.bounds = "data";
      scale.afterBuildTicks = (axis) => (axis.ticks = spec.ticks.map(([value]) => ({ value })));
      scale.ticks.callback = (value) => labels.get(value);
    }
    return scale;
  }

  function legendEntries(chart) {
    return Chart.defaults.plugins.legend.labels.generateLabels(chart).map((entry) => {
      const { borderDash, showLine, pointRadius } = chart.data.datasets[entry.datasetIndex];
      return { ...entry, lineDash: borderDash, lineWidth: showLine && !pointRadius ? 2 : 1 };
    });
  }

  function options(spec) {
    const format = spec.percent ? { style: "percent", minimumFractionDigits: 0, maximumFractionDigits: 2 } : undefined;
    const dates = new Intl.DateTimeFormat("en-GB", { timeZone: spec.zone ?? "UTC", dateStyle: "medium", timeStyle: "short" });
    const callbacks = spec.zone ? { title: ([item]) => dates.format(item.parsed.x * 1000) } : {};
    const [suggestedMin, suggestedMax] = spec.y_covers ?? [];
    return {
      locale: "en-GB",
      animation: false,
      maintainAspectRatio: false,
      interaction: { mode: "nearest", intersect: false },
      scales: {
        x: xScale(spec),
        y: { title: { display: true, text: spec.y_label }, stacked: spec.stacked, ticks: { format }, suggestedMin, suggestedMax },
      },
      plugins: {
        tooltip: { callbacks },
        legend: {
          display: spec.series.length > 1,
          position: "bottom",
          labels: { usePointStyle: true, boxHeight: 9, padding: 18, generateLabels: legendEntries },
        },
      },
    };
  }

  return () => {
    Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
    Chart.defaults.color = "#556473";
    Chart.defaults.borderColor = "#e8ecf1";
    for (const chart of Object.values(Chart.instances)) {
      if (!chart.canvas.isConnected) chart.destroy();
    }
    for (const canvas of document.querySelectorAll("canvas[data-chart]")) {
      if (Chart.getChart(canvas)) continue;
      const spec = JSON.parse(canvas.dataset.chart);
      new Chart(canvas, { data: { datasets: spec.series.map(dataset) }, options: options(spec) });
    }
  };
})();

drawCharts();
