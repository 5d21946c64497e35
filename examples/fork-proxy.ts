// npx tsx examples/fork-proxy.ts PORT ANSWERING_PORT OTHER_PORT…
import { forkProxy } from 'traffic-duplicator';

const [port = 8080, ...targets] = process.argv.slice(2).map(Number);

forkProxy(targets.map((target) => ({ host: '127.0.0.1', port: target })))
  .on('connection', (connection) => {
    for (const [index, target] of connection.targets.entries()) {
      target.on('close', () => console.log(`target ${index} said ${target.bytesRead} bytes`));
    }
  })
  .listen(port, '127.0.0.1', () => console.log(`listening on ${port}`));
