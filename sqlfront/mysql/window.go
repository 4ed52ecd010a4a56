package mysql

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pingcap/tidb/pkg/parser/ast"
)

// PostgreSQL's FRAMEOPTION bits. That of a frame's end is twice that of its start.
const (
	frameExplicit           = 0x1 | 0x10
	frameRange              = 0x2
	frameRows               = 0x4
	frameGroups             = 0x8
	frameUnboundedPreceding = 0x20
	frameUnboundedFollowing = 0x80
	frameCurrentRow         = 0x200
	framePreceding          = 0x800
	frameFollowing          = 0x2000
	defaultFrame            = frameRange | frameUnboundedPreceding | frameCurrentRow<<1
)

func (c *converter) windowCall(e *ast.WindowFuncExpr, at int32) *pg.Node {
	if e.IgnoreNull || e.FromLast {
		unsupported(at, "IGNORE NULLS or FROM LAST")
	}
	name, window := strings.ToLower(e.Name), c.window(&e.Spec, at)
	over := func(f *pg.FuncCall) { f.Over, f.AggDistinct = window, e.Distinct }
	switch name {
	case "row_number", "rank", "dense_rank", "percent_rank", "cume_dist", "ntile", "lag", "lead", "first_value",
		"last_value", "nth_value":
		n := call(name, at, c.exprs(e.Args)...)
		over(n.GetFuncCall())
		return n
	}
	return c.summary(name, e.Args, at, over)
}

func (c *converter) window(spec *ast.WindowSpec, at int32) *pg.WindowDef {
	def := &pg.WindowDef{
		Name: spec.Name.L, Refname: spec.Ref.L, OrderClause: c.orderBy(spec.OrderBy), FrameOptions: defaultFrame,
		Location: at,
	}
	if spec.PartitionBy != nil {
		for _, item := range spec.PartitionBy.Items {
			def.PartitionClause = append(def.PartitionClause, c.expr(item.Expr))
		}
	}
	if frame := spec.Frame; frame != nil {
		units := map[ast.FrameType]int32{ast.Rows: frameRows, ast.Ranges: frameRange, ast.Groups: frameGroups}
		var start, end int32
		start, def.StartOffset = c.frameBound(&frame.Extent.Start, at)
		end, def.EndOffset = c.frameBound(&frame.Extent.End, at)
		if start == frameUnboundedFollowing || end == frameUnboundedPreceding ||
			start == frameCurrentRow && end == framePreceding ||
			start == frameFollowing && (end == framePreceding || end == frameCurrentRow) {
			unsupported(at, "a frame that ends before it starts")
		}
		def.FrameOptions = frameExplicit | units[frame.Type] | start | end<<1
	}
	return def
}

func (c *converter) frameBound(bound *ast.FrameBound, at int32) (bit int32, offset *pg.Node) {
	switch {
	case bound.Type == ast.CurrentRow:
		return frameCurrentRow, nil
	case bound.UnBounded && bound.Type == ast.Preceding:
		return frameUnboundedPreceding, nil
	case bound.UnBounded:
		return frameUnboundedFollowing, nil
	}
	if offset = c.expr(bound.Expr); bound.Unit != ast.TimeUnitInvalid {
		offset = call("as_interval", at, offset, text(strings.ToLower(bound.Unit.String())))
	}
	if bound.Type == ast.Preceding {
		return framePreceding, offset
	}
	return frameFollowing, offset
}
