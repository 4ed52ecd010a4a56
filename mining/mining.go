// Package mining has the table functions that find itemsets and rules, and that train and apply classifiers. It is a
// part of the dealdb server, and no stable API.
package mining

import (
	"github.com/dealdb/dealdb/internal/tablefn"
	"github.com/dealdb/dealdb/internal/types"
)

// Functions lists the package's table functions.
var Functions = []*tablefn.Function{FrequentItemsets, AssociationRules, DecisionTree, NaiveBayes, predict}

func column(name string, t types.Type) types.Column { return types.Column{Name: name, Type: t} }
