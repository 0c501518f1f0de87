/** Of `host_promise_rejection_tracker` in QuickJS's `JSRuntime`. */
const TRACKER_OFFSET = 160;

/**
 * QuickJS can tell of promises that are rejected with no handler, but quickjs-emscripten exports no way to listen.
 * This adds the import `rejection` to its table of functions, and the export `trackRejections(rt)`, which installs it.
 */
export async function withRejectionHook(binary) {
  const { default: binaryen } = await import('binaryen');
  const { i32, i64, none, createType } = binaryen;
  const module = binaryen.readBinary(binary);
  const table = binaryen.getTableInfo(module.getTableByIndex(0));
  const index = () => module.i32.const(table.initial);
  module.removeTable(table.name);
  module.addTable(table.name, table.initial + 1, table.initial + 1);
  module.addFunctionImport('rejection', 'a', 'rejection', createType([i32, i64, i64, i32, i32]), none);
  module.addActiveElementSegment(table.name, 'hooks', ['rejection'], index());
  const install = module.i32.store(TRACKER_OFFSET, 4, module.local.get(0, i32), index());
  module.addFunction('trackRejections', i32, none, [], install);
  module.addFunctionExport('trackRejections', 'trackRejections');
  return module.emitBinary();
}
