// The chart of curves, and its controls.
"use strict";
{
  const data = JSON.parse(document.getElementById("curves").textContent);
  const chart = document.getElementById("chart");
  const control = (name) => document.getElementById(`choose-${name}`);
  const offer = (name, options) => control(name).append(...options.map(([value, text]) => new Option(text, value)));

  offer("problem", data.problems.map((problem, k) => [k, problem.name]));
  offer("axis", Object.entries(data.axes));
  offer("metric", Object.entries(data.metrics));
  for (const [name, value] of Object.entries(data.opening)) control(name).value = value;
  control("problem").parentNode.hidden = data.problems.length < 2;

  const SIGNS = { circle: "●", square: "■", diamond: "◆", cross: "✚", x: "✖", star: "★", hexagon: "⬢", pentagon: "⬟" };
  Object.assign(SIGNS, { "triangle-up": "▲", "triangle-down": "▼", "triangle-left": "◀", "triangle-right": "▶" });
  const boxes = data.lines.map((line) => {
    const label = document.createElement("label");
    const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true });
    const swatch = Object.assign(document.createElement("span"), { className: "swatch" });
    const dashes = { dash: "8 3", dashdot: "7 2 2 2", dot: "2 2", longdashdot: "12 2 2 2" }[line.dash] ?? "none";
    const name = Object.assign(document.createElement("span"), { innerHTML: line.html }); // escaped when it was made
    swatch.innerHTML = `<svg width="32" height="10"><path d="M0 5h32" stroke="currentColor" stroke-width="2" stroke-dasharray="${dashes}"/></svg>`;
    swatch.dataset.sign = SIGNS[line.symbol] ?? "♦";
    label.append(box, swatch, name, document.createElement("span"));
    control("lines").append(label);
    return box;
  });

  // Each problem has its own best values of tuned parameters. A line that the reader has switched stays as it is.
  const switched = new Set();
  function showTuned() {
    data.problems[control("problem").value].shown.forEach((is, k) => switched.has(boxes[k]) || (boxes[k].checked = is));
  }
  control("lines").addEventListener("change", (event) => switched.add(event.target));
  control("problem").addEventListener("change", showTuned);
  showTuned();

  const dark = matchMedia("(prefers-color-scheme: dark)");
  const LIGHT = { paper: "#ffffff", ink: "#1c1c1c", rule: "#dddddd", tint: (colour) => colour };
  const DARK = { paper: "#17191c", ink: "#e6e6e6", rule: "#3b3f45", tint: lightened };

  // Until its luminance gives a contrast of 4.5 with the dark paper.
  function lightened(colour) {
    let parts = colour.match(/[\da-f]{2}/gi).map((part) => parseInt(part, 16));
    const luminance = () => [0.2126, 0.7152, 0.0722].reduce((sum, weight, k) => sum + weight * (parts[k] / 255) ** 2.2, 0);
    const least = Math.max(...parts) === 0 ? 0.75 : 0.24; // black must not become the grey of another line
    while (luminance() < least) parts = parts.map((part) => Math.ceil(0.95 * part + 12.75));
    return `#${parts.map((part) => Math.min(part, 255).toString(16).padStart(2, "0")).join("")}`;
  }

  const problem = () => data.problems[control("problem").value];
  const series = () => problem().series[control("metric").value] ?? {};
  const shown = () =>
    (series()[control("axis").value] ?? []).flatMap((curve, k) => (curve && boxes[k].checked ? [[data.lines[k], curve]] : []));

  // A diverging curve ends where it leaves the scale of the others.
  function clipped(curve, ceiling) {
    const last = curve.y.findLastIndex((y) => y !== null && y <= ceiling) + 2;
    const cut = (values) => values?.slice(0, last).map((value) => Math.min(value ?? ceiling, ceiling));
    return { ...curve, x: curve.x.slice(0, last), y: curve.y.slice(0, last), low: cut(curve.low), high: cut(curve.high) };
  }

  const ENDS = { diverged: "x-thin-open", "stopped at its limit": "square-open" };

  function flagOf(k) {
    const [curve, flag] = [series()[control("axis").value]?.[k], problem().flags[control("axis").value][k]];
    return curve ? flag + (curve.end ? `, ${curve.end} ${curve.end === "diverged" ? "✕" : "□"}` : "") : flag || " (no data to draw)";
  }

  function picture(theme) {
    const colourOf = (line) => theme.tint(line.colour);
    const [axis, isLog] = [control("axis").value, control("yscale").value === "log"];
    const others = shown().filter(([, curve]) => curve.y.at(-1) !== null && curve.y.at(-1) <= series().ceiling);
    const ceiling = others.length ? series().ceiling : null;
    const traces = shown().flatMap(([line, whole]) => {
      const curve = ceiling ? clipped(whole, ceiling) : whole;
      const shape = curve.is_one_step ? "hv" : "linear";
      const quiet = { x: curve.x, mode: "lines", line: { width: 0, shape }, hoverinfo: "skip", showlegend: false };
      const band = [{ ...quiet, y: curve.low }, { ...quiet, y: curve.high, fill: "tonexty", fillcolor: `${colourOf(line)}2e` }];
      const trace = {
        x: curve.x,
        y: curve.y,
        name: line.html + flagOf(data.lines.indexOf(line)),
        mode: "lines+markers",
        line: { color: colourOf(line), dash: line.dash, shape },
        marker: { symbol: line.symbol, size: 7, maxdisplayed: 8 },
        hovertemplate: "%{x:.4~g}, %{y:.3~e}",
        hoverlabel: { namelength: -1 },
      };
      const sign = { symbol: ENDS[curve.end], size: 14, color: colourOf(line), line: { width: 2 } };
      const end = { ...quiet, x: curve.x.slice(-1), y: curve.y.slice(-1), mode: "markers", marker: sign };
      return [...(curve.low && control("band").checked ? band : []), trace, ...(curve.end ? [end] : [])];
    });
    const frame = { exponentformat: "power", gridcolor: theme.rule, zeroline: false, showline: true, automargin: true };
    const top = ceiling ? { autorangeoptions: { clipmax: isLog ? ceiling : ceiling / 20 } } : {};
    const layout = {
      xaxis: { ...frame, type: control("xscale").value, title: { text: data.axes[axis] } },
      yaxis: { ...frame, ...top, type: control("yscale").value, title: { text: data.metrics[control("metric").value] } },
      margin: { l: 10, r: 10, t: 30, b: 10 },
      paper_bgcolor: theme.paper,
      plot_bgcolor: theme.paper,
      font: { color: theme.ink },
      showlegend: false,
      hovermode: "closest",
      uirevision: ["problem", "axis", "metric", "xscale", "yscale"].map((name) => control(name).value).join(),
    };
    return { data: traces, layout };
  }

  function draw() {
    const theme = dark.matches ? DARK : LIGHT;
    boxes.forEach((box, k) => {
      box.nextSibling.style.color = theme.tint(data.lines[k].colour);
      box.parentNode.lastChild.textContent = flagOf(k);
    });
    document.getElementById("chart-note").textContent = `${data.note} ${problem().note} ${data.axis_notes[control("axis").value]}`;
    const { data: traces, layout } = picture(theme);
    const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]];
    return Plotly.react(chart, traces, layout, { responsive: true, displaylogo: false, displayModeBar: true, modeBarButtons });
  }

  function save(address, name) {
    Object.assign(document.createElement("a"), { href: address, download: name }).click();
  }

  function csv() {
    const field = (text) => `"${(/^\s*[=+\-@]/.test(text) ? "'" : "") + text.replaceAll('"', '""')}"`;
    const metric = control("metric").value;
    const head = ["line", control("axis").value, `${metric}_${data.statistic}`, `${metric}_low`, `${metric}_high`];
    const rows = shown().flatMap(([line, c]) => c.x.map((x, k) => [field(line.text), x, c.y[k], c.low?.[k], c.high?.[k]]));
    return [head, ...rows].map((row) => `${row.join()}\n`).join("");
  }

  for (const button of document.querySelectorAll("#explorer button[data-format]")) {
    button.addEventListener("click", async () => {
      const format = button.dataset.format;
      if (format === "csv") return save(`data:text/csv;charset=utf-8,${encodeURIComponent(csv())}`, "curves.csv");
      const onWhite = picture(LIGHT);
      onWhite.layout.showlegend = true;
      for (const axis of ["xaxis", "yaxis"]) Object.assign(onWhite.layout[axis], { range: chart.layout[axis].range, autorange: false });
      save(await Plotly.toImage(onWhite, { format, width: 800, height: 480, scale: format === "png" ? 2 : 1 }), `curves.${format}`);
    });
  }
  document.getElementById("explorer").addEventListener("change", draw);
  dark.addEventListener("change", draw);
  draw();
}
