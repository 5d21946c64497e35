import { describeContacts } from '../../observe/destinations.ts';
import type { DestinationReport } from '../../report/report.ts';
import { element, row } from './dom.ts';

/** What the isolated commands have called or looked up. */
export function destinationTable(destinations: readonly DestinationReport[]): HTMLElement {
  return element(
    'table',
    '',
    row('th', 'Destination', 'By', 'How often'),
    ...destinations.map((each) => row('td', each.name, each.output, describeContacts(each))),
  );
}
