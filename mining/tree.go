package mining

import (
	"slices"

	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/mining/internal/tree"
	"github.com/dealdb/dealdb/vertical"
)

// DecisionTree is the function decision_tree.
var DecisionTree = &tablefn.Function{Name: "decision_tree", Inputs: 1, Plan: planTree,
	Params: slices.Concat(trainingParams, []tablefn.Param{
		{Name: "criterion", Usage: "the `MEASURE` of a split", Choices: []string{"entropy", "gini", "gain_ratio"}},
		tablefn.Whole("max_depth", "split no node that is `N` levels below the root", 0),
		tablefn.Whole("min_leaf", "make no branch with fewer than `N` rows", 1),
	})}

// The columns of decision_tree.
const (
	treeNode = iota
	treeParent
	treeDepth
	treeFeature
	treeOp
	treeValue
	treePrediction
	treeCount
	treeProbability
	treeIsLeaf
	treeRule
)

// The operators of edges.
const (
	equals = "="
	atMost = "<="
	above  = ">"
)

func planTree(c *tablefn.Call) tablefn.Plan {
	t, options := planTraining(c), tree.Options{
		Criterion: tree.Criterion(c.Choice("criterion")), MaxDepth: c.Whole("max_depth", unlimited),
		MinLeaf: c.Whole("min_leaf", 1),
	}
	columns := []types.Column{
		column("node", types.Int8), column("parent", types.Int8), column("depth", types.Int8),
		column("feature", types.Text), column("op", types.Text), column("value", types.Text),
		column("prediction", t.labelType), column("count", types.Int8), column("probability", types.Float8),
		column("is_leaf", types.Bool), column("rule", types.Text),
	}
	return tablefn.Plan{Columns: columns, Start: func(env *fn.Env, inputs []table.Table) (tablefn.Result, error) {
		e, err := t.read(env, inputs[0])
		if err != nil {
			return tablefn.Result{}, err
		}
		var features []tree.Feature
		for _, c := range e.features {
			features = append(features, tree.Feature{Column: c, Ordered: isOrdered(c.Values.Type)})
		}
		root, err := tree.Train(env.Task, features, e.labels, options)
		return tablefn.Result{Parts: 1, Write: func(_ int, w *tablefn.Writer) error {
			return (&treeWriter{Writer: w, examples: e, env: env}).write(root)
		}}, err
	}}
}

type treeWriter struct {
	*tablefn.Writer
	examples
	env  *fn.Env
	sql  *conditionWriter
	rule []byte // the path to the present node
	text []byte
}

// ancestor is a node whose children are being written.
type ancestor struct {
	*tree.Node
	number, written, ruleLength int
}

func (w *treeWriter) write(root *tree.Node) (err error) {
	if w.sql, err = newConditionWriter(w.env, w.names); err != nil {
		return err
	}
	w.Null(treeParent, treeFeature, treeOp, treeValue)
	w.Bytes(treeRule, []byte("true"))
	err = w.writeNode(root, 1, 0)
	for path, number := []ancestor{{Node: root, number: 1}}, 1; len(path) > 0 && err == nil; {
		parent := &path[len(path)-1]
		if parent.written == len(parent.Children) {
			path = path[:len(path)-1]
			continue
		}
		if err := w.writeEdge(parent); err != nil {
			return err
		}
		child := &parent.Children[parent.written]
		parent.written++
		number++
		err = w.writeNode(child, number, len(path))
		path = append(path, ancestor{Node: child, number: number, ruleLength: len(w.rule)})
	}
	return err
}

// writeEdge sets the columns that describe the way to a node's next child.
func (w *treeWriter) writeEdge(parent *ancestor) (err error) {
	feature := w.features[parent.Feature]
	t, op := feature.Values.Type, equals
	if isOrdered(t) {
		op = [...]string{atMost, above}[parent.written]
		low, high := feature.Value(parent.Children[0].Code), feature.Value(parent.Children[1].Code)
		w.text = appendMidpoint(w.text[:0], t, low, high, w.env.Zone)
	} else {
		w.text = vertical.AppendText(w.text[:0], t, feature.Value(parent.Children[parent.written].Code), w.env.Zone)
	}
	w.Int(treeParent, parent.number)
	w.Bytes(treeFeature, []byte(w.names[parent.Feature]))
	w.Bytes(treeOp, []byte(op))
	w.Bytes(treeValue, w.text)
	if w.Wants(treeRule) {
		w.rule, err = w.sql.and(w.rule[:parent.ruleLength], parent.Feature, t, op, w.text)
		w.Bytes(treeRule, w.rule)
	}
	return err
}

func (w *treeWriter) writeNode(node *tree.Node, number, depth int) error {
	w.Int(treeNode, number)
	w.Int(treeDepth, depth)
	w.Value(treePrediction, w.labels.Value(node.Label))
	w.Int(treeCount, int(node.Count))
	if node.Count == 0 {
		w.Null(treeProbability)
	} else {
		w.Float(treeProbability, float64(node.Hits)/float64(node.Count))
	}
	w.Value(treeIsLeaf, types.BoolValue(len(node.Children) == 0))
	return w.Next()
}
