import { Failure } from "../../io/errors.js";
import { type LinkAddress, placeOf, settingsOf } from "../address.js";
import { Link } from "./link.js";

/** Gives all devices at one place the same link, and closes it after the last has left. */
export class LinkPool {
  private readonly users = new Map<Link, number>();

  acquire(address: LinkAddress): Link {
    const place = placeOf(address);
    const link = [...this.users.keys()].find((one) => placeOf(one.address) === place) ?? new Link(address);
    if (settingsOf(link.address) !== settingsOf(address)) {
      throw new Failure(`${address.uri} is in use with other settings, as ${link.address.uri}`);
    }
    this.users.set(link, (this.users.get(link) ?? 0) + 1);
    return link;
  }

  async release(link: Link): Promise<void> {
    const remaining = (this.users.get(link) ?? 1) - 1;
    if (remaining > 0) this.users.set(link, remaining);
    else if (this.users.delete(link)) await link.close();
  }
}
