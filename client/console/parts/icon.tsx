const PATHS = {
  table: "M2.5 3.5h11v9h-11zM2.5 6.5h11M6.5 6.5v6",
  partitioned: "M2.5 6.5h8v7h-8zM5.5 6.5v-3.5h8v7h-3M2.5 9h8",
  transpose: "M2.5 2.5h3v11h-3zM2.5 2.5h11v3h-11zM12 8.5v1a2.5 2.5 0 0 1-2.5 2.5h-1M10.5 10l1.5-1.5 1.5 1.5",
  file: "M4 2h5l3.5 3.5v8.5h-8.5zM9 2v3.5h3.5",
  upload: "M8 10.5v-8M5 5.5l3-3 3 3M3 10.5v3h10v-3",
  download: "M8 2.5v8M5 7.5l3 3 3-3M3 13.5h10",
  sigma: "M12 5v-2h-8l4.5 5-4.5 5h8v-2",
  code: "M5.5 4.5l-3.5 3.5 3.5 3.5M10.5 4.5l3.5 3.5-3.5 3.5",
  plus: "M8 3.5v9M3.5 8h9",
  close: "M4.5 4.5l7 7M11.5 4.5l-7 7",
  up: "M4 10l4-4 4 4",
  down: "M4 6l4 4 4-4",
  left: "M10 4l-4 4 4 4",
  right: "M6 4l4 4-4 4",
  swap: "M2.5 5.5h10M10 3l2.5 2.5-2.5 2.5M13.5 10.5h-10M6 8l-2.5 2.5 2.5 2.5",
  theme: "M8 2.5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11zM8 2.5v11M8 6l3-2M8 9l4.5-3M8 12l5.3-3.5",
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { readonly name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
