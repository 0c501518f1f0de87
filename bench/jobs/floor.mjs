// The word count's own functions in a bare loop inside QuickJS, with no engine.
// Arguments: the input, and perhaps one of our builds of QuickJS to use in place of the library's own.
import { readFileSync } from 'node:fs';
import { newQuickJSWASMModule, newVariant, RELEASE_SYNC } from 'quickjs-emscripten';

const functions = readFileSync(new URL('word-count.js', import.meta.url), 'utf8');
const loop = `(text) => {
  const counts = new Map();
  const out = {
    collect(pair) {
      const key = wordOf(pair);
      const held = counts.get(key);
      counts.set(key, held === undefined ? pair : add(held, pair));
    },
  };
  for (const line of text.split('\\n')) if (line) tokenize(line, out);
  return [...counts.values()].map(([count, word]) => '(' + count + ', ' + word + ')').join('\\n');
}`;

const [, , input, build] = process.argv;

function instantiateWasm(imports, done) {
  const module = new WebAssembly.Module(readFileSync(build));
  done(new WebAssembly.Instance(module, { a: { ...imports.a, rejection() {} } }), module);
  return {};
}

const variant = build ? newVariant(RELEASE_SYNC, { emscriptenModule: { instantiateWasm } }) : RELEASE_SYNC;
const vm = (await newQuickJSWASMModule(variant)).newContext();
const count = vm.unwrapResult(vm.evalCode(`${functions};${loop}`));
const text = vm.newString(readFileSync(input, 'utf8'));
console.log(vm.getString(vm.unwrapResult(vm.callFunction(count, vm.undefined, text))));
