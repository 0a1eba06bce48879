// A board for each session, which others may join. It shows broadcasts, and replies that wait.
//   afb-binder --binding examples/tictactoe.ts
import { defineBinding, type Request, VerbError } from "afb-toolkit";

interface Board {
  id: number;
  level: number;
  /** The cells played, 0 to 8. X moves first. */
  history: number[];
  players: number;
  waiters: Set<Request>;
}

const CELLS = [0, 1, 2, 3, 4, 5, 6, 7, 8];
const LINES = ["012", "345", "678", "036", "147", "258", "048", "246"].map((line) => [...line].map(Number));

const boards = new Map<number, Board>();
let lastId = 0;

function marks(history: number[]): string[] {
  return CELLS.map((cell) => (history.includes(cell) ? "XO"[history.indexOf(cell) % 2] : " "));
}

function winner(history: number[]): string | undefined {
  const cells = marks(history);
  return ["X", "O"].find((mark) => LINES.some((line) => line.every((cell) => cells[cell] === mark)));
}

function freeCells(history: number[]): number[] {
  return winner(history) ? [] : CELLS.filter((cell) => !history.includes(cell));
}

/** What the last move is worth to its player, looking `depth` moves ahead. */
function score(history: number[], depth: number): number {
  if (winner(history)) return 1 + depth;
  const answers = depth === 0 ? [] : freeCells(history).map((cell) => score([...history, cell], depth - 1));
  return answers.length === 0 ? 0 : -Math.max(...answers);
}

function describe({ id, level, history }: Board) {
  const isOver = freeCells(history).length === 0;
  const state = isOver ? { winner: winner(history) ?? "none" } : { player: "XO"[history.length % 2] };
  return { boardid: id, level, board: marks(history), history, ...state };
}

function leave(board: Board): void {
  if (--board.players === 0) boards.delete(board.id);
}

function sitAt({ session }: Request, board: Board): Board {
  const previous: Board | undefined = session.data;
  session.data = board;
  board.players++;
  boards.set(board.id, board);
  if (previous) leave(previous);
  else session.onClose(leave);
  return board;
}

function newBoard(): Board {
  return { id: ++lastId, level: 1, history: [], players: 0, waiters: new Set() };
}

function boardOf(request: Request): Board {
  return request.session.data ?? sitAt(request, newBoard());
}

/** Makes a verb that changes the caller's board, and tells those who wait and those who listen. */
function changing(change: (board: Board, request: Request) => void) {
  return (request: Request) => {
    const board = boardOf(request);
    change(board, request);
    const description = describe(board);
    for (const waiter of board.waiters) waiter.reply(description);
    board.waiters.clear();
    request.api.event(request.verb.toLowerCase()).broadcast(description);
    return description;
  };
}

function integer(name: string, minimum: number, maximum: number) {
  return { type: "object", properties: { [name]: { type: "integer", minimum, maximum } }, required: [name] };
}

export default defineBinding({
  api: "tictactoe",
  info: "Plays tic-tac-toe",
  verbs: {
    board: { info: "Shows the board", run: (request) => describe(boardOf(request)) },
    new: { info: "Starts a new game", run: changing((board) => board.history.splice(0)) },
    move: {
      info: "Plays a cell, 0 to 8",
      args: integer("index", 0, 8),
      run: changing(({ history }, { args }) => {
        if (!freeCells(history).includes(args.index))
          throw new VerbError("bad-state", "that cell is not free");
        history.push(args.index);
      }),
    },
    play: {
      info: "Lets the binding make the next move",
      run: changing(({ history, level }) => {
        const free = freeCells(history);
        if (free.length === 0) throw new VerbError("bad-state", "the game is over");
        const scores = free.map((cell) => score([...history, cell], level));
        history.push(free[scores.indexOf(Math.max(...scores))]);
      }),
    },
    undo: {
      info: "Takes the last move back",
      run: changing(({ history }) => {
        if (history.pop() === undefined) throw new VerbError("bad-state", "no move was made");
      }),
    },
    level: {
      info: "Sets how many moves the binding looks ahead",
      args: integer("level", 1, 5),
      run: changing((board, { args }) => {
        board.level = args.level;
      }),
    },
    join: {
      info: "Joins another session's board; 0 takes a new one",
      auth: { token: true },
      args: integer("boardid", 0, Number.MAX_SAFE_INTEGER),
      run(request) {
        const board = request.args.boardid === 0 ? newBoard() : boards.get(request.args.boardid);
        if (!board) throw new VerbError("no-item", "there is no such board");
        return describe(sitAt(request, board));
      },
    },
    wait: {
      info: "Replies when the board changes",
      timeout: 0,
      run(request) {
        const { waiters } = boardOf(request);
        waiters.add(request);
        request.signal.addEventListener("abort", () => waiters.delete(request));
        request.defer();
      },
    },
  },
});
