import * as api from '../api/index.js';
import { host } from '../host.js';
import { offeredBy } from '../strict-names.js';
import { registerClass } from '../values/classes.js';
import { installJsonAhead } from '../values/json-ahead.js';
import { console } from './console.js';
import { random } from './random.js';
import { webGlobals } from './web/index.js';

const VALUE_CLASSES = [
  'IntCounter',
  'LongCounter',
  'DoubleCounter',
  'Histogram',
  'TimeWindow',
  'GlobalWindow',
] as const;

function advise(type: { prototype: object }, advice: (name: string) => string): void {
  for (const name of Object.getOwnPropertyNames(type.prototype))
    if (!offeredBy.has(name)) offeredBy.set(name, advice(name));
}

export function installGlobals(): void {
  // The bundler renames some classes, and errors show their names.
  for (const [name, value] of Object.entries(api)) {
    if (typeof value === 'function' && value.name.replace(/^_|\d$/g, '') === name) {
      Object.defineProperty(value, 'name', { value: name });
    }
  }
  for (const name of VALUE_CLASSES) registerClass(api[name], undefined, `stream-script.${name}`);

  advise(api.KeyedStream, (name) => `${name} needs a keyed stream: call key_by first.`);
  advise(
    api.WindowedStream,
    (name) => `${name} needs windows: call key_by and then window, time_window or count_window.`,
  );
  advise(api.SplitStream, () => 'Call split first.');
  advise(api.IterativeStream, () => 'Call it on the stream that iterate() returned.');
  advise(api.StreamExecutionEnvironment, (name) => `That is the environment's: env.${name}(…).`);
  const onStream = (name: string): string =>
    `${name} needs a stream. A window gives one from reduce, aggregate, apply or process; a split from select.`;
  for (const type of [api.DataStream, Object.getPrototypeOf(api.DataStream) as typeof api.DataStream])
    advise(type, onStream);

  // V8 has the web's globals already, and a fast JSON.parse.
  const onV8 = 'URL' in globalThis;
  if (!onV8) installJsonAhead();
  const web = onV8 ? {} : webGlobals((service, args) => host('web', service, args));
  const globals = { ...api, console, ...web };
  for (const [name, value] of Object.entries(globals)) {
    Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
  }
  Math.random = random;
}
