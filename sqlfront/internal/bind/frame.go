package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront/internal/plan"
)

// The bits of a window's FrameOptions. Each bit for a frame's start is followed by the same for its end.
const (
	frameWritten            = 1 << 0
	frameRows               = 1 << 2
	frameGroups             = 1 << 3
	frameUnboundedPreceding = 1 << 5
	frameUnboundedFollowing = 1 << 7
	framePreceding          = 1 << 11
	frameFollowing          = 1 << 13
	frameExcludeCurrentRow  = 1 << 15
	frameExcludeGroup       = 1 << 16
	frameExcludeTies        = 1 << 17
)

var defaultFrame = ir.Frame{Start: ir.FrameBound{Kind: ir.UnboundedPreceding}, End: ir.FrameBound{Kind: ir.CurrentRow}}

func boundKind(options int32) ir.BoundKind {
	switch {
	case options&frameUnboundedPreceding != 0:
		return ir.UnboundedPreceding
	case options&frameUnboundedFollowing != 0:
		return ir.UnboundedFollowing
	case options&framePreceding != 0:
		return ir.Preceding
	case options&frameFollowing != 0:
		return ir.Following
	}
	return ir.CurrentRow
}

func (s *scope) frame(w *windowCall, def *pg.WindowDef) {
	options, frame := def.FrameOptions, &w.Frame
	if *frame = defaultFrame; options&frameWritten == 0 {
		return
	}
	frame.Start.Kind, frame.End.Kind = boundKind(options), boundKind(options>>1)
	switch {
	case options&frameExcludeCurrentRow != 0:
		frame.Exclude = ir.ExcludeCurrentRow
	case options&frameExcludeGroup != 0:
		frame.Exclude = ir.ExcludeGroup
	case options&frameExcludeTies != 0:
		frame.Exclude = ir.ExcludeTies
	}
	switch {
	case options&frameRows != 0:
		frame.Unit = ir.Rows
	case options&frameGroups != 0:
		if frame.Unit = ir.Groups; len(w.order) == 0 {
			failf(def.Location, sqlerr.Windowing, "GROUPS mode requires an ORDER BY clause")
		}
	case def.StartOffset != nil || def.EndOffset != nil:
		if len(w.order) != 1 {
			failf(def.Location, sqlerr.Windowing,
				"RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column")
		}
		key := w.order[0]
		w.start = s.movedKey(w, key, frame.Start.Kind, def.StartOffset, "starting")
		w.end = s.movedKey(w, key, frame.End.Kind, def.EndOffset, "ending")
		return
	}
	frame.Start.Offset = s.rowOffset(def.StartOffset, "starting")
	frame.End.Offset = s.rowOffset(def.EndOffset, "ending")
}

// frameOffset binds an offset, which must not depend on the row.
func (s *scope) frameOffset(n *pg.Node) ir.Expr {
	defer s.enter(clause{name: "the offset of a window frame"})()
	e := s.expr(n)
	if s.mentions(fromColumn, e) {
		failf(locate(n), sqlerr.InvalidColumnReference, "the offset of a window frame must not contain variables")
	}
	if !plan.IsConstant(e) {
		unsupported(locate(n), "a window frame whose offset is not a constant")
	}
	return e
}

func (s *scope) offsetValue(e ir.Expr, end string, at int32) types.Value {
	value := s.evaluate(e, at)
	if value.Null && !s.Describe {
		failf(nowhere, sqlerr.NullNotAllowed, "frame %s offset must not be null", end)
	}
	return value
}

func (s *scope) rowOffset(n *pg.Node, end string) int64 {
	if n == nil {
		return 0
	}
	offset := s.offsetValue(s.argumentOf("ROWS", s.frameOffset(n), types.Int8, locate(n)), end, locate(n)).Word
	if offset < 0 {
		failf(nowhere, sqlerr.InvalidFrameOffset, "frame %s offset must not be negative", end)
	}
	return offset
}

// movedKey returns where one end of a RANGE frame lies for each row. It widens the window's sort key to a type in which
// the distance can be added: a date to a timestamp, a time to an interval, which does not wrap at midnight.
func (s *scope) movedKey(w *windowCall, key sortKey, kind ir.BoundKind, n *pg.Node, end string) ir.Expr {
	if n == nil {
		return nil
	}
	at, offset, t := locate(n), s.frameOffset(n), key.expr.Type().Base()
	wide, distance := t, types.Interval
	switch {
	case t.IsInteger():
		wide, distance = types.Int8, types.Int8
	case t.IsFloat():
		wide, distance = types.Float8, types.Float8
	case t == types.Numeric:
		distance = t
	case t == types.Date:
		wide = types.Timestamp
	case t == types.Time:
		wide = types.Interval
	case t != types.Timestamp && t != types.Timestamptz && t != types.Interval:
		unsupported(at, "RANGE with offset PRECEDING/FOLLOWING for column type %s", t)
	}
	from := offset.Type().Base()
	if from != types.Unknown && from != distance && !fn.CanCast(from, distance, fn.Implicit) {
		unsupported(at, "RANGE with offset PRECEDING/FOLLOWING for column type %s and offset type %s", t, from)
	}
	value := s.offsetValue(s.coerce(offset, distance, fn.Implicit, at), end, at)
	zero := s.evaluate(s.coerce(untypedText("0"), distance, fn.Implicit, at), at)
	if types.Compare(distance, value, zero) < 0 {
		failf(nowhere, sqlerr.InvalidFrameOffset, "invalid preceding or following size in window function")
	}
	w.order[0].expr = s.adapt(key.expr, wide, at)
	symbol := "+"
	if kind == ir.Preceding != key.desc {
		symbol = "-"
	}
	return s.apply(symbol, at, w.order[0].expr, &ir.Const{Value: value, T: distance})
}
