package ir

import (
	"slices"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
)

// Op turns the bag of a predicate's rule heads, its input, into its contents. The integers in an Op are positions in
// the input. Wherever an Op groups rows, null is one value.
type Op interface{ op() }

// Distinct makes the predicate a set.
type Distinct struct{}

// Group has one row for each value of the first Keys input columns: those columns, then one for each aggregate.
type Group struct {
	Keys       int
	Aggregates []Aggregate
	// Total, with no keys, gives one row even for an empty input.
	Total bool
}

// Aggregate is one aggregate of a Group.
type Aggregate struct {
	Fn       *fn.Aggregate
	Args     []int
	Distinct bool
	OrderBy  []SortKey
	// Filtered says that only rows whose boolean column Filter is true count.
	Filtered bool
	Filter   int
}

// Extremum is the set of input rows whose Cost is the least, or greatest, of those with the same Keys: is_min and
// is_max. Ties stay, and a null cost never wins. The passes lower it to a Group, so no back end sees it.
type Extremum struct {
	Keys []int
	Cost int
	Max  bool
}

// NoLimit is the Limit of a Sort that keeps every row.
const NoLimit = -1

// Sort orders the input, and keeps Limit rows after the first Offset. With no Keys the order is the input's.
type Sort struct {
	Keys          []SortKey
	Limit, Offset int64
	WithTies      bool
	// Partition applies the limit to each value of these columns apart, for DISTINCT ON and correlated subqueries. The
	// result is in order within each partition, and as a whole if Keys begins with the partition's columns.
	Partition []int
}

// SortKey orders by one column.
type SortKey struct {
	Column           int
	Desc, NullsFirst bool
}

// Window has the input's columns, then one for each call.
type Window struct {
	Partition []int
	OrderBy   []SortKey
	Calls     []WindowCall
}

// WindowCall is an aggregate over a frame, or one of the functions that need OVER.
type WindowCall struct {
	// Name is row_number, rank, dense_rank, percent_rank, cume_dist, ntile, lag, lead, first_value, last_value or
	// nth_value, unless Aggregate is set.
	Name      string
	Aggregate *fn.Aggregate
	Args      []int
	Result    types.Type
	Filtered  bool
	Filter    int
	Frame     Frame
}

// Frame is the rows of a partition that a window call sees.
type Frame struct {
	Unit       FrameUnit
	Start, End FrameBound
	Exclude    FrameExclusion
}

// FrameUnit is what a frame's bounds count.
type FrameUnit uint8

// The units.
const (
	Range FrameUnit = iota
	Rows
	Groups
)

// FrameBound is one end of a frame.
type FrameBound struct {
	Kind BoundKind
	// For Preceding and Following, Offset is the distance in Rows or Groups. In Range, Column holds instead each row's
	// sort key moved by the distance, in a type alike the key's.
	Offset int64
	Column int
}

// BoundKind says where a frame ends.
type BoundKind uint8

// The kinds of bound.
const (
	UnboundedPreceding BoundKind = iota
	Preceding
	CurrentRow
	Following
	UnboundedFollowing
)

// FrameExclusion is a frame's EXCLUDE clause.
type FrameExclusion uint8

// The exclusions.
const (
	ExcludeNothing FrameExclusion = iota
	ExcludeCurrentRow
	ExcludeGroup
	ExcludeTies
)

func (*Distinct) op() {}
func (*Group) op()    {}
func (*Extremum) op() {}
func (*Sort) op()     {}
func (*Window) op()   {}

// IsSet reports whether p can hold no row twice.
func (p *Pred) IsSet() bool {
	switch p.Op.(type) {
	case *Distinct, *Group, *Extremum:
		return true
	}
	return false
}

// InputTypes returns the types of the columns of p's input.
func (p *Pred) InputTypes() []types.Type {
	width := len(p.Columns)
	switch op := p.Op.(type) {
	case *Window:
		width -= len(op.Calls)
	case *Group:
		width = op.Keys
	}
	input := make([]types.Type, width)
	for i := range input {
		input[i] = p.Columns[i].Type
	}
	if len(p.Rules) > 0 {
		for _, e := range p.Rules[0].Head[width:] {
			input = append(input, e.Type())
		}
	}
	return input
}

// IsExtremum reports whether the aggregate is a plain min or max.
func (a *Aggregate) IsExtremum() bool {
	return (a.Fn.Name == "min" || a.Fn.Name == "max") && !a.Filtered
}

// IgnoresRepeats reports whether p is the same however often each row occurs in its input.
func (p *Pred) IgnoresRepeats() bool {
	if group, ok := p.Op.(*Group); ok {
		return !slices.ContainsFunc(group.Aggregates, func(a Aggregate) bool { return !a.Distinct && !a.IsExtremum() })
	}
	return p.IsSet()
}

// KeyColumns returns the columns by which p's operator works apart: the rows with one value of them depend only on the
// input rows with that value, which have it at the same positions.
func (p *Pred) KeyColumns() []int {
	width := len(p.Columns)
	switch op := p.Op.(type) {
	case *Group:
		width = op.Keys
	case *Extremum:
		return slices.Clone(op.Keys)
	case *Window:
		return slices.Clone(op.Partition)
	case *Sort:
		if op.Limit != NoLimit || op.Offset > 0 {
			return slices.Clone(op.Partition)
		}
	}
	columns := make([]int, width)
	for i := range columns {
		columns[i] = i
	}
	return columns
}
