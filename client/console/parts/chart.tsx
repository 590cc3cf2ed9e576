import {
  BarController,
  BarElement,
  CategoryScale,
  Chart,
  type ChartOptions,
  Legend,
  LinearScale,
  LineController,
  LineElement,
  PointElement,
  Tooltip,
} from "chart.js";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import { shortened } from "../grid/cells.js";
import type { Query } from "../queries/query.js";
import { followPlot, MOST_POINTS, MOST_SERIES } from "../queries/transpose.js";
import { type Outcome, useDerived } from "../queries/use-task.js";
import { theme } from "../state/preferences.js";
import { ErrorText } from "./notices.js";

Chart.register(
  BarController,
  BarElement,
  CategoryScale,
  Legend,
  LinearScale,
  LineController,
  LineElement,
  PointElement,
  Tooltip,
);

/** One for each series. They show on both themes. */
const COLORS = [
  "#4a6fe8",
  "#eba626",
  "#1fa390",
  "#d9506a",
  "#9268d8",
  "#53b4e3",
  "#86ab3a",
  "#e07b43",
  "#d473b8",
  "#8a90a6",
];
/** More points than this would hide the line. */
const MOST_MARKED_POINTS = 60;
const MOST_LABEL = 36;

function optionsFor(canvas: HTMLCanvasElement): ChartOptions {
  const { color, borderTopColor: rule, fontFamily } = getComputedStyle(canvas);
  Chart.defaults.font.family = fontFamily;
  return {
    animation: false,
    maintainAspectRatio: false,
    locale: "en-US",
    color,
    interaction: { mode: "index", intersect: false },
    plugins: {
      legend: {
        position: "right",
        align: "start",
        labels: { boxWidth: 10, boxHeight: 10, useBorderRadius: true, borderRadius: 2 },
      },
    },
    scales: {
      x: {
        offset: true,
        ticks: { color, maxRotation: 0, autoSkipPadding: 16 },
        grid: { display: false },
        border: { color: rule },
      },
      y: { ticks: { color, maxTicksLimit: 6 }, grid: { color: rule }, border: { display: false } },
    },
  };
}

/** The transpose's rows along the bottom, and a series for each of its columns. */
export function TransposeChart({ wide, type }: { readonly wide: Outcome<Query>; readonly type: "bar" | "line" }) {
  const canvas = useRef<HTMLCanvasElement>(null);
  const chart = useRef<Chart | null>(null);
  const { value: plot, error } = useDerived(wide, (query, scope) => followPlot(query, MOST_POINTS[type], scope), [
    type,
  ]);

  useLayoutEffect(() => {
    const element = canvas.current as HTMLCanvasElement;
    const made = new Chart(element, { type, data: { datasets: [] }, options: optionsFor(element) });
    chart.current = made;
    return () => made.destroy();
  }, [type, theme.value]);

  useEffect(() => {
    if (chart.current === null) return;
    const { data } = chart.current;
    data.labels = plot?.labels.map((label) => shortened(label, MOST_LABEL));
    // A series keeps its object, and with that whether the user has hidden it.
    data.datasets = (plot?.series ?? []).map(({ label, values }, at) =>
      Object.assign(data.datasets[at] ?? {}, {
        label: shortened(label, MOST_LABEL),
        data: values,
        backgroundColor: COLORS[at],
        borderColor: COLORS[at],
        borderWidth: type === "line" ? 2 : 0,
        borderRadius: 2,
        pointRadius: values.filter((value) => value !== null).length > MOST_MARKED_POINTS ? 0 : 2.5,
        spanGaps: true,
      }),
    );
    chart.current.update();
  }, [plot, type, theme.value]);

  const series = plot?.series.map(({ label }) => label).join(", ");
  return (
    <figure class="chart">
      <figcaption>
        {plot && <b>{plot.aggregate ?? "There are no numbers to chart"}</b>}
        {plot?.isCut && (
          <small>
            at most the first {MOST_POINTS[type]} rows and {MOST_SERIES} columns
          </small>
        )}
        {error && !wide.error && <ErrorText error={error} />}
      </figcaption>
      <div>
        <canvas ref={canvas} role="img" aria-label={`A ${type} chart of ${series || "nothing"}`} />
      </div>
    </figure>
  );
}
