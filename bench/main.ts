import { cpus } from 'node:os';
import { benchAtpg, benchCompaction, benchFan, benchOtherMethods } from './atpg.ts';
import { benchCorpus } from './corpus.ts';
import { benchField } from './field.ts';
import { benchFlowSize, benchRefusals, benchScale, benchTenfold } from './limits.ts';
import {
  benchBridging,
  benchCompression,
  benchDiagnosis,
  benchPaths,
  benchSmallDelays,
  benchTransition,
} from './models.ts';
import { benchModules } from './modules.ts';
import { benchFaultSimulation } from './netlists.ts';
import { benchGrain, benchSpeedUp } from './parallel.ts';
import { benchFlow, benchFullScan, benchSteps } from './selftest.ts';
import { benchExpansions, benchSequences } from './sequences.ts';
import { benchCorrelations, benchCovering, benchDatapaths, benchXfill } from './studies.ts';
import { benchBindings, benchScheduling } from './synthesis.ts';
import { benchTransforms } from './transforms.ts';
import { benchScaling } from './scaling.ts';
import { benchBaseline } from './baseline.ts';

const PARTS: Record<string, () => void | Promise<void>> = {
  flow: benchFlow,
  field: benchField,
  'full-scan': benchFullScan,
  steps: benchSteps,
  xfill: benchXfill,
  covering: benchCovering,
  estimates: benchCorrelations,
  bindings: benchBindings,
  transforms: benchTransforms,
  corpus: benchCorpus,
  modules: benchModules,
  scheduling: benchScheduling,
  faultsim: benchFaultSimulation,
  baseline: benchBaseline,
  scale: benchScale,
  'flow-size': benchFlowSize,
  tenfold: benchTenfold,
  refusals: benchRefusals,
  atpg: benchAtpg,
  fan: benchFan,
  compaction: benchCompaction,
  methods: benchOtherMethods,
  sequences: benchSequences,
  expansions: benchExpansions,
  datapaths: benchDatapaths,
  transition: benchTransition,
  'small-delays': benchSmallDelays,
  paths: benchPaths,
  bridging: benchBridging,
  diagnosis: benchDiagnosis,
  compression: benchCompression,
  'speed-up': benchSpeedUp,
  scaling: benchScaling,
  grain: benchGrain,
};

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
const unknown = wanted.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`There is no part '${unknown}'. Name any of: ${Object.keys(PARTS).join(', ')}.`);
  process.exit(2);
}
console.log(`Node ${process.version} on ${cpus().length} cores of ${cpus()[0].model}\n`);
for (const name of wanted) await PARTS[name]();
