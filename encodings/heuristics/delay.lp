% The paper's delay heuristic: try to be on time, first at the points that come early in a run.

#program thresholds(batch).

#heuristic late(X) : threshold(batch,X,_,_,_,_), remaining(X,Points). [Points,false]
