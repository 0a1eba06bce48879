/**
 * The C types of data items that only pass through the binder, between links and hosted bindings. A list of
 * items is known by its identity. Each mark is a name such as `stringz` or `u32`, or null for JSON.
 */
export const typesOfItems = new WeakMap<readonly unknown[], readonly (string | null)[] | undefined>();
