/** A function over shared memory that runs inline for a small input, and in the pool for a large one. */
export interface Kernel<Task, Result> {
  /** Where a worker finds it, so that a worker loads only the kernels that it is asked to run. */
  readonly module: string;
  readonly name: string;
  readonly run: (task: Task) => Result | Promise<Result>;
}

const kernels = new Map<string, Kernel<never, unknown>>();

/**
 * Registers a named function as a kernel; `module` is the caller's `import.meta.url`.
 *
 * Tasks and results are plain data. In the pool they are cloned, all but the contents of shared buffers, so a
 * kernel that grows or replaces part of its task must return it.
 */
export function defineKernel<Task, Result>(
  module: string,
  run: (task: Task) => Result | Promise<Result>,
): Kernel<Task, Result> {
  const kernel = { module, name: run.name, run };
  kernels.set(`${module}#${run.name}`, kernel);
  return kernel;
}

export async function findKernel(module: string, name: string): Promise<Kernel<never, unknown>> {
  const key = `${module}#${name}`;
  if (!kernels.has(key)) await import(module);
  return kernels.get(key) as Kernel<never, unknown>;
}

/** The rows from `start` up to `end`. */
export interface RowRange {
  readonly start: number;
  readonly end: number;
}
