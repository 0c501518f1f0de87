// npm run cluster:start and cluster:stop: a standalone Flink cluster on this machine, to try things on.
import { ADDRESS, LOGS, startCluster, stopCluster } from './cluster/cluster.mjs';

try {
  if (process.argv[2] === 'start') {
    await startCluster();
    console.log(`Flink is running at http://${ADDRESS}. Submit with -m ${ADDRESS}. Its logs are in ${LOGS}.`);
  } else if (process.argv[2] === 'stop') {
    console.log((await stopCluster()) ? 'Flink has stopped.' : 'Flink was not running.');
  } else throw new Error('Give start or stop.');
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
