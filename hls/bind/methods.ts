export const BINDINGS = ['left-edge', 'depth', 'testable'] as const;
export type BindingMethod = (typeof BINDINGS)[number];
export const DEFAULT_BINDING: BindingMethod = 'testable';
