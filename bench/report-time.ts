// Prints the seconds that `flow` spends on its report, in a process that has drawn nothing yet.
import { readFileSync } from 'node:fs';
import { flow, loadDesign } from '../src/index.ts';

const file = process.argv[2];
let lastStageBegan = 0;
await flow(await loadDesign({ file, text: readFileSync(file, 'utf8') }), {
  progress: () => (lastStageBegan = performance.now()),
});
console.log((performance.now() - lastStageBegan) / 1000);
