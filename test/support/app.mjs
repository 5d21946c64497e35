// An app to wrap. Its first argument says how it takes SIGTERM; `/slow` is answered at SIGUSR2.
import http from 'node:http';

const [manner, host] = process.argv.slice(2);
const waiting = [];
const server = http.createServer((request, response) => {
  console.log(`request ${request.url}`);
  if (request.url === '/slow') return waiting.push(response);
  response.end(JSON.stringify({ pid: process.pid, env: process.env, argv: process.argv.slice(2) }));
  if (request.url === '/restart') server.close(() => console.log('closed'));
});
const listen = () =>
  server.listen(process.env.SOCKET ?? { port: process.env.PORT, host }, () => console.log('listening'));

const reactions = {
  SIGTERM: () => manner !== 'deaf' && server.close(() => process.exit(0)),
  SIGUSR2: () => waiting.splice(0).map((response) => response.end('late')),
  SIGHUP: () => server.listening || listen(),
};
for (const signal of [
  'SIGTERM',
  'SIGINT',
  'SIGHUP',
  'SIGQUIT',
  'SIGUSR1',
  'SIGUSR2',
  'SIGWINCH',
  'SIGTTIN',
  'SIGTTOU',
]) {
  process.on(signal, () => console.log(signal) ?? reactions[signal === 'SIGINT' ? 'SIGTERM' : signal]?.());
}
setInterval(() => {}, 60_000);
console.log(`pid ${process.pid}`);
if (manner !== 'late') listen();
