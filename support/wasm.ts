import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { cached } from './collections.ts';

export const PAGE_BYTES = 65536;

const modules = new Map<string, WebAssembly.Module>();

/** The exports of a new instance of one of the package's kernels. */
export function instantiateKernel<Kernel>(
  name: '#kernel' | '#search-kernel',
  memory: WebAssembly.Memory,
): Kernel {
  const path = (): string => createRequire(import.meta.url).resolve(name);
  const module = cached(modules, name, () => new WebAssembly.Module(readFileSync(path())));
  return new WebAssembly.Instance(module, { env: { memory } }).exports as Kernel;
}
