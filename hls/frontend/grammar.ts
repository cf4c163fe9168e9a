import type { IToken } from 'chevrotain';
import { EmbeddedActionsParser, tokenMatcher } from './chevrotain.ts';
import { binary, byPrecedence, leaf } from './operands.ts';
import type {
  Block,
  Declaration,
  Declarator,
  Enumeration,
  Expression,
  Initializer,
  InitializerList,
  Loop,
  Specifiers,
  Statement,
  TypeName,
} from './syntax.ts';
import {
  AssignmentOperator,
  BinaryOperator,
  fixed,
  Identifier,
  Literal,
  placeOf,
  PrefixOperator,
  Qualifier,
  refuse,
  StepOperator,
  TypeWord,
  VOCABULARY,
} from './tokens.ts';

/** The grammar of C, less what `classify` refuses. Rules that hold a token twice must number its uses. */
export class Grammar extends EmbeddedActionsParser {
  /** For each open scope, whether each name in it is a typedef. C cannot be parsed without knowing. */
  private scopes: Map<string, boolean>[] = [];

  constructor() {
    super(VOCABULARY, { maxLookahead: 1, skipValidations: true });
    this.performSelfAnalysis();
  }

  start(tokens: IToken[]): void {
    this.input = tokens;
    this.scopes = [new Map()];
  }

  readonly file = this.RULE('file', (): Declaration[] => {
    const declarations: Declaration[] = [];
    this.MANY(() =>
      this.OR([
        { ALT: () => this.take(';') },
        { ALT: () => declarations.push(this.SUBRULE(this.declaration)) },
      ]),
    );
    return declarations;
  });

  private readonly declaration = this.RULE('declaration', (): Declaration => {
    const specifiers = this.SUBRULE(this.specifiers);
    const items: Declaration['items'][number][] = [];
    this.MANY_SEP({
      SEP: fixed(','),
      DEF: () => {
        const declarator = this.SUBRULE(this.declarator);
        this.ACTION(() => this.declare(declarator.name, specifiers.words.includes('typedef')));
        items.push({
          declarator,
          initializer: this.OPTION(() => this.take('=') && this.SUBRULE(this.initializer)),
        });
      },
    });
    const parameters = this.ACTION(() => items[0]?.declarator.parameters);
    const body = this.OR([
      { GATE: () => parameters !== undefined, ALT: () => this.SUBRULE(this.block, { ARGS: [parameters] }) },
      { ALT: () => void this.take(';') },
    ]);
    return { kind: 'declaration', specifiers, items, body, at: specifiers.at };
  });

  private readonly specifiers = this.RULE('specifiers', (): Specifiers => {
    const at = this.ACTION(() => placeOf(this.LA(1)));
    const words: string[] = [];
    let enumeration: Enumeration | undefined;
    let typed = false;
    this.AT_LEAST_ONE({
      GATE: () => !tokenMatcher(this.LA(1), Identifier) || (!typed && this.startsType(1)),
      DEF: () => {
        typed ||= this.ACTION(() => !tokenMatcher(this.LA(1), Qualifier));
        this.OR([
          { ALT: () => words.push(this.CONSUME(Qualifier).image) },
          { ALT: () => words.push(this.CONSUME(TypeWord).image) },
          { ALT: () => words.push(this.CONSUME(Identifier).image) },
          { ALT: () => (enumeration = this.SUBRULE(this.enumeration)) },
        ]);
      },
    });
    return { words, enumeration, at };
  });

  private readonly enumeration = this.RULE('enumeration', (): Enumeration => {
    this.take('enum');
    const tag = this.OPTION(() => this.CONSUME(Identifier).image);
    const members = this.OPTION1(() => {
      const list: NonNullable<Enumeration['members']>[number][] = [];
      this.take('{');
      this.AT_LEAST_ONE(() => {
        const name = this.CONSUME1(Identifier);
        const value = this.OPTION2(() => this.take('=') && this.SUBRULE(this.conditional));
        list.push({ name: name.image, value, at: placeOf(name) });
        this.commaUnlessClosing();
      });
      this.take('}');
      return list;
    });
    return { tag, members };
  });

  private readonly declarator = this.RULE('declarator', (): Declarator => {
    let pointers = 0;
    this.MANY(() => {
      pointers += +Boolean(this.take('*'));
      this.MANY1(() => this.CONSUME(Qualifier));
    });
    const at = this.ACTION(() => placeOf(this.LA(1)) ?? placeOf(this.LA(0)));
    this.ACTION(() => {
      if (this.LA(1).image === '(') refuse('a pointer to a function or an array', 'Name it directly.', at);
    });
    const name = this.OPTION(() => this.CONSUME(Identifier).image);
    const parameters = this.OPTION1(() => this.SUBRULE(this.parameters));
    const dimensions: (Expression | undefined)[] = [];
    this.MANY2(() => {
      this.take('[');
      this.MANY3(() => this.CONSUME1(Qualifier));
      dimensions.push(this.OPTION2(() => this.SUBRULE(this.assignment)));
      this.take(']');
    });
    return { name, pointers, dimensions, parameters, at };
  });

  private readonly parameters = this.RULE('parameters', (): TypeName[] => {
    const list: TypeName[] = [];
    this.take('(');
    this.MANY_SEP({
      SEP: fixed(','),
      DEF: () =>
        this.OR([{ ALT: () => this.take('...') }, { ALT: () => list.push(this.SUBRULE(this.typeName)) }]),
    });
    this.take(')');
    return this.ACTION(() =>
      list.filter(({ specifiers, declarator }) => declarator.name || specifiers.words[0] !== 'void'),
    );
  });

  private readonly typeName = this.RULE('typeName', (): TypeName => {
    return { specifiers: this.SUBRULE(this.specifiers), declarator: this.SUBRULE(this.declarator) };
  });

  private readonly initializer = this.RULE('initializer', (): Initializer => {
    return this.OR<Initializer>([
      { ALT: () => this.SUBRULE(this.list) },
      { ALT: () => this.SUBRULE(this.assignment) },
    ]);
  });

  private readonly list = this.RULE('list', (): InitializerList => {
    const at = placeOf(this.take('{'));
    const items: InitializerList['items'][number][] = [];
    this.MANY(() => {
      const index = this.OPTION(() => {
        const designator = this.take('[') && this.SUBRULE(this.conditional);
        this.take(']');
        this.take('=');
        return designator;
      });
      items.push({ index, value: this.SUBRULE(this.initializer) });
      this.commaUnlessClosing();
    });
    this.take('}');
    return { kind: 'list', items, at };
  });

  private readonly block = this.RULE('block', (parameters: readonly TypeName[] = []): Block => {
    const at = placeOf(this.take('{'));
    const statements: Statement[] = [];
    this.ACTION(() =>
      this.scopes.push(new Map(parameters.map(({ declarator }) => [declarator.name ?? '', false]))),
    );
    this.MANY(() => statements.push(this.SUBRULE(this.statement)));
    this.take('}');
    this.ACTION(() => this.scopes.pop());
    return { kind: 'block', statements, at };
  });

  private readonly statement = this.RULE('statement', (): Statement => {
    return this.OR<Statement>([
      { ALT: () => this.SUBRULE(this.block) },
      { ALT: () => this.SUBRULE(this.selection) },
      { ALT: () => this.SUBRULE(this.whileLoop) },
      { ALT: () => this.SUBRULE(this.doLoop) },
      { ALT: () => this.SUBRULE(this.forLoop) },
      { ALT: () => this.SUBRULE(this.label) },
      { ALT: () => this.SUBRULE(this.jump) },
      { ALT: () => this.SUBRULE(this.simpleStatement) },
    ]);
  });

  private readonly simpleStatement = this.RULE('simpleStatement', (): Statement => {
    const at = this.ACTION(() => placeOf(this.LA(1)));
    this.ACTION(() => {
      if (this.LA(2).image === ':') refuse('a label for goto', 'Use a loop with break or continue.', at);
    });
    return this.OR<Statement>([
      { GATE: () => this.startsType(1), ALT: () => this.SUBRULE(this.declaration) },
      { ALT: () => ({ kind: 'expression', value: this.SUBRULE(this.optionalExpression), at }) },
    ]);
  });

  /** With the semicolon that ends it. */
  private readonly optionalExpression = this.RULE('optionalExpression', (): Expression | undefined => {
    const value = this.OPTION(() => this.SUBRULE(this.expression));
    this.take(';');
    return value;
  });

  private readonly selection = this.RULE('selection', (): Statement => {
    const keyword = this.OR([{ ALT: () => this.take('if') }, { ALT: () => this.take('switch') }]);
    const test = this.SUBRULE(this.parenthesized);
    const then = this.SUBRULE(this.statement);
    const otherwise = this.OPTION({
      GATE: () => keyword.image === 'if',
      DEF: () => this.take('else') && this.SUBRULE1(this.statement),
    });
    const at = placeOf(keyword);
    return keyword.image === 'if'
      ? { kind: 'if', test, then, otherwise, at }
      : { kind: 'switch', value: test, body: then, at };
  });

  private readonly whileLoop = this.RULE('whileLoop', (): Loop => {
    const at = placeOf(this.take('while'));
    return { kind: 'loop', test: this.SUBRULE(this.parenthesized), body: this.SUBRULE(this.statement), at };
  });

  private readonly doLoop = this.RULE('doLoop', (): Loop => {
    const at = placeOf(this.take('do'));
    const body = this.SUBRULE(this.statement);
    const test = this.take('while') && this.SUBRULE(this.parenthesized);
    this.take(';');
    return { kind: 'loop', test, body, testsLast: true, at };
  });

  private readonly forLoop = this.RULE('forLoop', (): Loop => {
    const at = placeOf(this.take('for'));
    const start = this.take('(') && this.SUBRULE(this.simpleStatement);
    const test = this.SUBRULE(this.optionalExpression);
    const step = this.OPTION(() => this.SUBRULE(this.expression));
    return { kind: 'loop', start, test, step, body: this.take(')') && this.SUBRULE(this.statement), at };
  });

  private readonly label = this.RULE('label', (): Statement => {
    const value = this.OR([
      { ALT: () => this.take('case') && this.SUBRULE(this.conditional) },
      { ALT: () => void this.take('default') },
    ]);
    const colon = this.take(':');
    return { kind: 'case', value, at: value?.at ?? placeOf(colon) };
  });

  private readonly jump = this.RULE('jump', (): Statement => {
    const keyword = this.OR(['return', 'break', 'continue'].map((text) => ({ ALT: () => this.take(text) })));
    const value = this.OPTION({
      GATE: () => keyword.image === 'return',
      DEF: () => this.SUBRULE(this.expression),
    });
    this.take(';');
    return { kind: keyword.image as 'return', value, at: placeOf(keyword) };
  });

  private readonly parenthesized = this.RULE('parenthesized', (): Expression => {
    const inner = this.take('(') && this.SUBRULE(this.expression);
    this.take(')');
    return inner;
  });

  readonly expression = this.RULE('expression', (): Expression => {
    let left = this.SUBRULE(this.assignment);
    this.MANY(() => (left = binary(this.take(','), left, this.SUBRULE1(this.assignment))));
    return left;
  });

  private readonly assignment = this.RULE('assignment', (): Expression => {
    const left = this.SUBRULE(this.conditional);
    const assigned = this.OPTION((): Expression => {
      const token = this.CONSUME(AssignmentOperator);
      return {
        kind: 'assignment',
        operator: token.image,
        left,
        right: this.SUBRULE(this.assignment),
        at: placeOf(token),
      };
    });
    return assigned ?? left;
  });

  private readonly conditional = this.RULE('conditional', (): Expression => {
    const operands = [this.SUBRULE(this.unary)];
    const operators: IToken[] = [];
    this.MANY(() => {
      operators.push(this.CONSUME(BinaryOperator));
      operands.push(this.SUBRULE1(this.unary));
    });
    const test = this.ACTION(() => byPrecedence(operands, operators));
    const choice = this.OPTION((): Expression => {
      const at = placeOf(this.take('?'));
      const then = this.SUBRULE(this.expression);
      return {
        kind: 'conditional',
        test,
        then,
        otherwise: this.take(':') && this.SUBRULE(this.conditional),
        at,
      };
    });
    return choice ?? test;
  });

  private readonly unary = this.RULE('unary', (): Expression => {
    const token = this.ACTION(() => this.LA(1));
    const at = this.ACTION(() => placeOf(token));
    const prefix = (operand: Expression): Expression => ({
      kind: 'prefix',
      operator: token?.image,
      operand,
      at,
    });
    return this.OR<Expression>([
      { ALT: () => this.CONSUME(PrefixOperator) && prefix(this.SUBRULE(this.unary)) },
      {
        GATE: () => this.LA(2).image === '(' && this.startsType(3),
        ALT: () => this.take('sizeof') && { kind: 'sizeof', type: this.SUBRULE(this.bracketedType), at },
      },
      { ALT: () => this.CONSUME1(fixed('sizeof')) && prefix(this.SUBRULE1(this.unary)) },
      {
        GATE: () => this.startsType(2),
        ALT: () => ({
          kind: 'cast',
          type: this.SUBRULE1(this.bracketedType),
          operand: this.SUBRULE2(this.unary),
          at,
        }),
      },
      { ALT: () => this.SUBRULE(this.postfix) },
    ]);
  });

  private readonly bracketedType = this.RULE('bracketedType', (): TypeName => {
    const type = this.take('(') && this.SUBRULE(this.typeName);
    this.take(')');
    return type;
  });

  private readonly postfix = this.RULE('postfix', (): Expression => {
    let value = this.OR<Expression>([
      { ALT: () => leaf(this.CONSUME(Identifier)) },
      { ALT: () => leaf(this.CONSUME(Literal)) },
      { ALT: () => this.SUBRULE(this.parenthesized) },
    ]);
    this.MANY(() => (value = this.SUBRULE(this.suffix, { ARGS: [value] })));
    return value;
  });

  private readonly suffix = this.RULE('suffix', (operand: Expression): Expression => {
    const at = operand?.at;
    return this.OR<Expression>([
      { ALT: () => ({ kind: 'postfix', operator: this.CONSUME(StepOperator).image, operand, at }) },
      {
        ALT: () => {
          const right = this.take('[') && this.SUBRULE(this.expression);
          this.take(']');
          return {
            kind: 'prefix',
            operator: '*',
            operand: { kind: 'binary', operator: '+', left: operand, right, at },
            at,
          };
        },
      },
      {
        ALT: () => {
          const actuals: Expression[] = [];
          this.take('(');
          this.MANY_SEP({ SEP: fixed(','), DEF: () => actuals.push(this.SUBRULE(this.assignment)) });
          this.take(')');
          return { kind: 'call', callee: operand, actuals, at };
        },
      },
    ]);
  });

  private take(text: string): IToken {
    return this.CONSUME(fixed(text));
  }

  private commaUnlessClosing(): void {
    this.OR9([{ ALT: () => this.take(',') }, { GATE: () => this.LA(1).image === '}', ALT: () => undefined }]);
  }

  private declare(name: string | undefined, isType: boolean): void {
    if (name) this.scopes[this.scopes.length - 1].set(name, isType);
  }

  /** Two names in a row count as a type and a name, so that an unknown type is reported as one. */
  private startsType(ahead: number): boolean {
    const token = this.LA(ahead);
    if (!tokenMatcher(token, Identifier)) {
      return [Qualifier, TypeWord, fixed('enum')].some((type) => tokenMatcher(token, type));
    }
    const known = this.scopes.findLast((scope) => scope.has(token.image))?.get(token.image);
    const next = this.LA(ahead + 1);
    return (
      known ??
      (tokenMatcher(next, Identifier) || (this.scopes.length === 1 && next.image === '*' && ahead === 1))
    );
  }
}
