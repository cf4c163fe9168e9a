import { Clears } from '../edit/clears.ts';
import type { Design } from '../design/design.ts';
import { namesAround } from '../design/user-module.ts';
import { Editor, type EditedText } from '../edit/editor.ts';
import type { EditJob } from '../edit/job.ts';
import type { Model } from '../edit/model.ts';
import { observablesOf, type Observables } from '../edit/probes.ts';
import { readBack } from '../edit/read-back.ts';
import { CannotEdit } from '../edit/syntax.ts';
import { type BuiltTest, signatureOf, UnknownSignature } from '../selftest/build.ts';
import { type CoreUnderTest, signalsOf, type WrittenTest } from '../selftest/core-under-test.ts';
import { SelfTest } from '../selftest/self-test.ts';
import { boundaryOf, commandsOf } from './flat-core.ts';
import { flushOfModule } from './module-flush.ts';
import { readSpans } from './sites.ts';

/** A core that is written as the user's own text, with edits. */
export interface EditedCore extends CoreUnderTest {
  /** Returns the text of a test that `write` has given its signature. */
  textOf(selfTest: SelfTest): EditedText;
}

/** Makes a core of a user's source. A test point may stand only where an edit can put it. Throws `CannotEdit`. */
export async function editedCore(job: EditJob): Promise<EditedCore> {
  const editor = new Editor(job);
  const model = await editor.model();
  const module = { ...job.plain.design.module, ports: editor.ports(), bypassed: [] };
  const observables = observablesOf(model, job.hierarchy, editor.survey);
  const clears = new Clears(job.hierarchy, editor.survey, model.imported, model.registers);
  const { design, flush, cleared } = flushOfModule(
    { ...observables.design, takenNames: namesAround(job.plain.design.module) },
    {
      groupOf: (register) => clears.groupOf(register),
      clearedTo: (register) => clears.clearedTo(register),
      mayForce: ({ name }) => model.sites.has(name),
    },
  );
  const startsWithoutReset = clears.needCycleWithoutReset(cleared);
  const signals = signalsOf(design);
  const textOf = (selfTest: SelfTest): EditedText =>
    editor.write(selfTest, model, observables, (version) => clears.apply(version, cleared));
  return {
    design,
    signals,
    // A register that Yosys takes for a constant may need a cycle more in a simulator.
    flush: { ...flush, cycles: flush.cycles + 1 + +startsWithoutReset, startsWithoutReset },
    sites: sitesOfModel(design, signals, model, observables),
    boundary: boundaryOf(module),
    hasHiddenControl: true,
    planVersion: 2,
    textOf,
    write: (test) => writeEdited(job, test, textOf),
  };
}

function sitesOfModel(
  design: Design,
  signals: CoreUnderTest['signals'],
  { sites }: Model,
  { probes }: Observables,
): CoreUnderTest['sites'] {
  const commands = commandsOf(design);
  const spans = [...readSpans(design, signals)].filter(
    ([name]) => sites.has(name) || commands.includes(name),
  );
  return { probes, controllable: new Map(spans) };
}

/** The model gives a first signature. The one that counts comes from the written text, which is read again if they differ. */
async function writeEdited(
  job: EditJob,
  test: Pick<BuiltTest, 'selfTest'>,
  textOf: EditedCore['textOf'],
  isLast = false,
): Promise<WrittenTest> {
  const { selfTest } = test;
  const { core, plan, integration } = selfTest;
  const { file, whole, wrapper } = textOf(selfTest);
  const { circuit, design, misr } = await readBack(job, selfTest, whole, wrapper);
  const signature = knownSignature(() => signatureOf(circuit, misr, plan.cycles));
  if (signature === selfTest.signature) return { selfTest, verilog: file.text, circuit, design };
  if (isLast) throw new CannotEdit('the signature of the edited text depends on how Yosys optimises it');
  return writeEdited(
    job,
    { selfTest: new SelfTest(core.subject, plan, integration, signature) },
    textOf,
    true,
  );
}

function knownSignature(simulate: () => bigint): bigint {
  try {
    return simulate();
  } catch (error) {
    throw error instanceof UnknownSignature ? new CannotEdit(`in the edited text ${error.message}`) : error;
  }
}
