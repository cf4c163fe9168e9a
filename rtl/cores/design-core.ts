import { controllerOutputs, type Design, ramStrobes } from '../design/design.ts';
import { expandUnits, withComparatorsClosed } from '../design/expand.ts';
import { USUAL_CLOCK } from '../design/user-module.ts';
import { type CoreUnderTest, signalsOf } from '../selftest/core-under-test.ts';
import { valuesAfterReset } from '../selftest/holds.ts';
import type { SelfTest } from '../selftest/self-test.ts';
import { checkResetPort, resetPort } from '../verilog/clocking.ts';
import { memoryDeclarations, memoryDefinition } from '../verilog/memory.ts';
import { innerMemories, memoryPins, moduleLines, portsOf } from '../verilog/module.ts';
import { withToolSafeNames } from '../verilog/safe-names.ts';
import { flushOf } from './design-flush.ts';
import { type CorePrinter, printedCoreLines, writePrinted } from './printed.ts';
import { sitesOf } from './sites.ts';

/** Makes a core of a datapath and its controller, under the names that its Verilog has. */
export function coreOfDesign(given: Design): CoreUnderTest {
  const design = expandUnits(withToolSafeNames(given), { comparators: true });
  const signals = signalsOf(design);
  const enables = [
    ...controllerOutputs(design),
    ...ramStrobes(design).map((strobe) => design.controls[strobe]),
  ];
  return {
    design,
    signals,
    flush: flushOf(design),
    sites: sitesOf(design, signals),
    boundary: {
      clocks: [USUAL_CLOCK],
      ports: (integration) => portsOf(design, [resetPort(integration)]),
      resetPort(integration) {
        checkResetPort(design, integration);
        return resetPort(integration);
      },
      hasOneReset: false,
      enables: new Set(enables.map(({ name }) => name)),
      valueAfterReset: valuesAfterReset(design),
    },
    hasHiddenControl: false,
    shutsInputs: true,
    siteNames: 'design',
    write: async (test) => writePrinted(test, printerOf(design)),
  };
}

/** Returns the name and the Verilog of the circuit under test alone. */
export function circuitModule(selfTest: SelfTest): { name: string; text: string } {
  const printer = printerOf(selfTest.design);
  return { name: printer.module, text: printedCoreLines(selfTest, printer).join('\n') };
}

function printerOf(design: Design): CorePrinter {
  const memories = innerMemories(design);
  return {
    module: `${design.name}_core`,
    title: 'The circuit under test. Its status signals leave it, and come back as conditions.',
    print: (own, names, clocking, access) =>
      moduleLines(withComparatorsClosed(own, access.touched), names, clocking, access),
    beside: {
      declared: memories.flatMap((memory) => memoryPins(design, memory).map(({ name }) => name)),
      stored: [],
      sections: memories.map((memory) => [
        ...memoryDeclarations(memory, 'wire'),
        ...memoryDefinition(memory),
      ]),
    },
  };
}
