import { statSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { Child } from '../child.js';
import { judge, percentile, printTable, ROUNDS } from '../figures.js';
import { cachePath, jobFile, ONE_MINUTE, ROOT } from '../workload.js';

const CLIENTS = `
  import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
  import { KinesisClient } from '@aws-sdk/client-kinesis';
  export const clients = [new DynamoDBClient(), new KinesisClient()];`;

/** As `LambdaJob` bundles. */
const ES_BUILD = ['module', 'main'];

const TIMED_REQUIRE = `
  const [startMs, startCpu] = [performance.now(), process.cpuUsage()];
  require(process.argv[1]);
  const { user, system } = process.cpuUsage(startCpu);
  console.log(JSON.stringify([(user + system) / 1000, performance.now() - startMs]));`;

/** Each bundle is loaded in a new process. Node's own start is left out, since it would hide the difference. */
export async function load(): Promise<void> {
  const handlerSource = `
    import { createHandler } from './dist/src/hosts/lambda/index.js';
    import job from ${JSON.stringify(jobFile(ONE_MINUTE))};
    export const handler = createHandler(job, { stream: 'events', stateTable: 'state', resultsTable: 'results' });`;
  const sources: [name: string, contents: string, mainFields?: string[]][] = [
    ['Two SDK clients', CLIENTS],
    ['Tidemark handler', handlerSource],
    ["Two SDK clients, from the SDK's ES build", CLIENTS, ES_BUILD],
    ["Tidemark handler, from the SDK's ES build", handlerSource, ES_BUILD],
    ['Two SDK clients and pino', `${CLIENTS} import pino from 'pino'; export const logger = pino();`],
  ];
  const bundles = sources.map(([name, contents, mainFields], i) => {
    const outfile = cachePath(`bundle-${i}.cjs`);
    buildSync({ stdin: { contents, resolveDir: ROOT }, bundle: true, platform: 'node', mainFields, outfile });
    return { name, outfile, cpu: [] as number[], elapsed: [] as number[] };
  });
  for (let round = 0; round < ROUNDS * 7; round++) {
    for (const { outfile, cpu, elapsed } of bundles) {
      const child = new Child([process.execPath, '-e', TIMED_REQUIRE, outfile]);
      await child.done;
      const [cpuMs, elapsedMs] = JSON.parse([...child.lines()].join());
      cpu.push(cpuMs);
      elapsed.push(elapsedMs);
    }
  }
  const rows = bundles.map(
    ({ name, outfile, cpu, elapsed }) =>
      [name, percentile(cpu, 50), percentile(elapsed, 50), statSync(outfile).size / 1000] as const,
  );
  printTable(['', 'CPU, ms', 'Elapsed, ms', 'Bundle, kB'], rows);
  const [clients, handler] = rows;
  judge('CPU against the two clients', Number(handler?.[1]) / Number(clients?.[1]), '≤', 1.5);
  judge('elapsed time against the two clients', Number(handler?.[2]) / Number(clients?.[2]), '≤', 1.5);
}
