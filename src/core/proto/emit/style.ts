/** How names are spelled: as in the schema, or in snake case. A keyword gains an underscore. */
export class Style {
  constructor(
    private readonly snake: boolean,
    private readonly keywords: ReadonlySet<string>,
  ) {}

  /** The name after `struct` or `enum`. */
  tag(name: string): string {
    return this.safe(this.snake ? snakeCase(name) : `_${name}`);
  }

  type(name: string): string {
    return this.safe(this.snake ? `${snakeCase(name)}_t` : name);
  }

  /** A macro's name, or the start of one. */
  macro(name: string): string {
    return this.snake ? snakeCase(name).toUpperCase() : name;
  }

  constant(name: string): string {
    return this.safe(this.macro(name));
  }

  function(name: string): string {
    return this.snake ? snakeCase(name) : name;
  }

  member(name: string): string {
    return this.safe(this.function(name));
  }

  private safe(name: string): string {
    return this.keywords.has(name) ? `${name}_` : name;
  }
}

function snakeCase(name: string): string {
  return name.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, "_").toLowerCase();
}
