// Builds dist/. Each file is replaced in one step, so that running jobs and tests never see half of one.
import { bundleHost } from './build/bundles.mjs';
import { publish } from './build/files.mjs';
import { guestBundle, guestImage } from './build/guest.mjs';
import { inlinedQuickJs, smallQuickJs } from './build/quickjs.mjs';
import { bundleWeb } from './build/web.mjs';

publish('dist/lib/quickjs-small.wasm', await smallQuickJs());
publish('dist/lib/quickjs-inlined.wasm', await inlinedQuickJs());
const guest = await guestBundle();
const [image, ...bundles] = await Promise.all([guestImage(guest), bundleHost(), bundleWeb()]);
publish('dist/lib/guest.js', guest);
publish('dist/lib/guest.image', image);
for (const [path, contents] of bundles.flat()) publish(path, contents);
publish('dist/stamp', '');
