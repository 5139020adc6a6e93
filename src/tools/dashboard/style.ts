const FRAME = `
:root {
  color-scheme: light dark;
  --page: #f3f5f7; --card: #fff; --shade: #eef2f4; --line: #dde3e8; --ink: #15222b; --soft: #566571;
  --tide: #0b7f8c; --shallow: #86c9cf; --warn: #9a5b00; --warn-fill: #e9a23b; --warn-shade: #fdf3df;
  --bad: #bd2b45; --bad-shade: #fdecef;
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0d1418; --card: #151e24; --shade: #1e2a31; --line: #293740; --ink: #e3ebef; --soft: #97a8b3;
    --tide: #3fbecb; --shallow: #27737c; --warn: #f0b65c; --warn-fill: #d9972f; --warn-shade: #2f2613;
    --bad: #ff8296; --bad-shade: #351a21;
  }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body {
  max-width: 1440px; margin: 0 auto; padding: 18px 24px 32px; background: var(--page); color: var(--ink);
  font: 14px/1.45 Inter, system-ui, sans-serif; overflow-wrap: anywhere;
}
h1, h2, h3, p, dl, dd, ul, pre { margin: 0; padding: 0; }
h1 { font-size: 20px; line-height: 1.25; letter-spacing: -.01em; }
h2 { font-size: 15px; font-weight: 600; }
ul { list-style: none; }
b { font-weight: 600; }
code, pre { font: 12px/1.5 var(--mono); white-space: pre-wrap; }
button, select, input {
  min-height: 30px; padding: 3px 10px; border: 1px solid var(--line); border-radius: 7px;
  background: var(--card); color: inherit; font: inherit; font-size: 13px;
}
button, summary { cursor: pointer; }
button { white-space: nowrap; }
button:hover { background: var(--shade); }
button[aria-disabled] { opacity: .45; cursor: default; background: var(--card); }
:focus-visible { outline: 2px solid var(--tide); outline-offset: 1px; }
.soft, .note { color: var(--soft); }
.note { font-size: 12px; }
.bad { color: var(--bad); }
.cut { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.tag { padding: 1px 7px; border-radius: 99px; background: var(--shade); color: var(--soft); font-size: 12px; font-weight: 500; white-space: nowrap; }
.tag.warn { background: var(--warn-shade); color: var(--warn); }
.tag.bad { background: var(--bad-shade); color: var(--bad); }

header { display: flex; align-items: center; gap: 12px; margin-bottom: 14px; }
#title { flex: 1; min-width: 0; }
#title .tag { margin-left: 8px; vertical-align: 3px; letter-spacing: 0; }
#title li { display: inline; color: var(--soft); font-size: 13px; }
#title li + li::before { content: " · "; }
.live { display: flex; align-items: center; gap: 12px; color: var(--soft); font-size: 13px; }
#live::before { content: ""; display: inline-block; width: 8px; height: 8px; margin-right: 6px; border-radius: 50%; background: var(--soft); }
#live.on::before { background: var(--tide); }
.banner { margin-bottom: 14px; padding: 10px 14px; border-radius: 10px; border-left: 4px solid var(--warn-fill); background: var(--warn-shade); }
#problem .banner { border-color: var(--bad); background: var(--bad-shade); }
#problem pre { margin-top: 4px; font-size: 13px; }

main { display: grid; grid-template-columns: minmax(0, 1fr) 400px; gap: 0 14px; align-items: start; }
#warnings { grid-column: 1 / -1; }
section, #counts { margin-bottom: 14px; padding: 14px 16px; border: 1px solid var(--line); border-radius: 12px; background: var(--card); min-width: 0; }
section > h2 { margin-bottom: 8px; }
.head { display: flex; flex-wrap: wrap; align-items: center; justify-content: space-between; gap: 8px 16px; margin-bottom: 8px; }
.controls { display: flex; align-items: center; gap: 6px; min-width: 0; }
.controls select { max-width: 160px; }
.controls input { width: 180px; min-width: 0; }
#counts { display: flex; flex-wrap: wrap; gap: 8px 36px; padding-block: 10px; }
#counts dt { color: var(--soft); font-size: 12px; }
#counts dd { font-size: 20px; font-weight: 600; line-height: 1.3; }
#counts dd .note { margin-left: 8px; font-weight: 400; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 14px; color: var(--soft); font-size: 12px; }
.legend i { display: inline-block; width: 10px; height: 10px; margin-right: 5px; border-radius: 2px; vertical-align: -1px; }
.final { background: var(--tide); }
.revisable { background: var(--shallow); }
.open { background: repeating-linear-gradient(135deg, var(--shallow) 0 1.5px, transparent 1.5px 4px); box-shadow: inset 0 0 0 1px var(--tide); }
.partial, .tardy { background: var(--warn-fill); }
.lost { background: var(--bad); }
.empty { padding: 28px 0; color: var(--soft); text-align: center; }
.empty pre { display: inline-block; margin-top: 10px; padding: 8px 12px; border-radius: 8px; background: var(--shade); color: var(--ink); text-align: left; }
`;

const RESULTS = `
.row { display: grid; grid-template-columns: 112px minmax(0, 1fr) 68px; gap: 0 12px; align-items: end; width: 100%; padding: 0 6px; }
button.row { border: 0; border-radius: 6px; background: none; text-align: left; font-size: 14px; }
button.row:hover, button.row[aria-pressed="true"] { background: var(--shade); }
button.row[aria-pressed="true"] .key { color: var(--tide); font-weight: 600; }
.row .key, .row .last { padding-bottom: 2px; }
.row .last { text-align: right; font-variant-numeric: tabular-nums; }
.bars, .axis { display: grid; grid-auto-flow: column; grid-auto-columns: minmax(0, 120px); }
.bars { height: var(--height); border-bottom: 1px solid var(--line); }
.slot { position: relative; }
.slot i { position: absolute; inset-inline: max(1px, 4%); min-height: 2px; border-radius: 2px 2px 0 0; }
.slot:hover i { filter: brightness(1.2); }
.slot.break { background: radial-gradient(circle, var(--soft) 1px, transparent 1.5px) center / 6px 8px repeat-y; opacity: .6; }
.slot.mark::after { content: ""; position: absolute; inset: 0 -1px -1px auto; border-right: 2px solid var(--ink); opacity: .55; }
.axis { height: 18px; color: var(--soft); font-size: 11px; }
.axis .slot > span { position: absolute; right: 0; top: 2px; white-space: nowrap; }
.axis .slot.start > span { right: auto; left: 0; }
.axis .mark > span { padding-right: 6px; color: var(--ink); }
.axis .mark.start > span { left: 100%; padding-left: 6px; }
.foot { display: flex; flex-wrap: wrap; align-items: center; justify-content: space-between; gap: 8px 16px; margin-top: 10px; }
.pagers { display: flex; flex-wrap: wrap; gap: 8px 16px; }
#chart > .note { margin-top: 8px; }
.scroll { overflow: auto; max-height: 480px; }
table { width: 100%; border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { max-width: 220px; padding: 5px 16px 5px 0; border-top: 1px solid var(--line); text-align: left; white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }
th { border-top: 0; color: var(--soft); font-size: 12px; font-weight: 500; }
th:last-child, td:last-child { max-width: none; padding-inline: 12px 0; }
td .tag + .tag { margin-left: 4px; }
td.window { max-width: none; }
.number { text-align: right; }
.withdrawn td:not(:last-child) { color: var(--soft); text-decoration: line-through; }
#table h2 { max-width: 100%; }
`;

const PANELS = `
.lanes { margin: 8px 0; }
.lane { display: grid; grid-template-columns: 62px minmax(0, 1fr) 64px 68px; gap: 8px; align-items: center; height: 22px; font-size: 12px; white-space: nowrap; }
.lane .time { text-align: right; font-variant-numeric: tabular-nums; }
.lane.holds { color: var(--warn); font-weight: 600; }
.track { position: relative; height: 100%; }
.lane:not(.soft) .track { background: linear-gradient(var(--shade), var(--shade)) center / 100% 8px no-repeat; }
.track i { position: absolute; inset: 7px auto 7px 0; border-radius: 4px; background: var(--shallow); }
.holds .track i { background: var(--warn-fill); }
.track u { position: absolute; inset-block: 0; border-left: 2px dotted var(--soft); }
.track span { position: absolute; bottom: 1px; transform: translateX(-50%); color: var(--soft); font-size: 11px; }
.reason { padding: 8px 10px; border-radius: 8px; background: var(--shade); font-size: 13px; }
#progress > p + p { margin-top: 6px; }
.histogram { display: grid; grid-auto-flow: column; grid-auto-columns: minmax(0, 1fr); margin: 6px 0; font-size: 10.5px; text-align: center; white-space: nowrap; }
.histogram .stack { display: flex; flex-direction: column; justify-content: end; height: 66px; padding: 0 2px; border-bottom: 1px solid var(--line); }
.histogram i { flex: none; border-radius: 2px 2px 0 0; }
details { padding: 7px 0; border-top: 1px solid var(--line); }
details:first-child { padding-top: 0; border-top: 0; }
summary { display: grid; grid-template-columns: minmax(0, 1fr) auto; gap: 3px 8px; list-style: none; }
summary::-webkit-details-marker { display: none; }
summary .more::after { content: " ▾"; }
details[open] .more::after { content: " ▴"; }
summary .why { grid-column: 1 / -1; display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2; overflow: hidden; font-size: 12px; color: var(--soft); }
details[open] summary .why { display: none; }
details li { margin-top: 8px; font-size: 13px; }
details pre { margin-top: 4px; padding: 6px 8px; border-radius: 6px; background: var(--shade); }
`;

const SMALL_SCREENS = `
@media (max-width: 980px) {
  main { grid-template-columns: minmax(0, 1fr); }
  .wide, .narrow { display: contents; }
  #table { order: 1; }
}
@media (max-width: 560px) {
  body { padding: 12px 10px; }
  header { flex-wrap: wrap; align-items: start; }
  .live { flex-direction: column; align-items: end; gap: 4px; max-width: 30%; }
  section, #counts { padding: 12px; }
  #counts { gap: 6px 22px; }
  #counts dd { font-size: 17px; }
  #counts dd .note { display: none; }
  .row { grid-template-columns: 72px minmax(0, 1fr) 52px; gap: 0 6px; padding: 0; }
  button.row { font-size: 13px; }
  .head .controls { flex: 1 1 100%; }
  .controls input { flex: 1; }
  .histogram { font-size: 9.5px; }
  .scroll { max-height: none; }
  table, tbody { display: block; }
  thead { display: none; }
  tr { display: flex; flex-wrap: wrap; gap: 2px 12px; padding: 6px 0; border-top: 1px solid var(--line); }
  tr::after { content: ""; flex-basis: 100%; }
  td, td.window, td:last-child { max-width: 100%; padding: 0; border: 0; }
  td:first-child { font-weight: 600; }
  td:last-child { margin-left: auto; }
  td.number { order: 1; }
  td.number::before { content: attr(data-name) " "; color: var(--soft); }
  .same-day { display: none; }
}
@media (forced-colors: active) { i { forced-color-adjust: none; } }
`;

/** It loads no font or image from elsewhere. Sizes that depend on data are set by the page's modules. */
export const STYLE = FRAME + RESULTS + PANELS + SMALL_SCREENS;
