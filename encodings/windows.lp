% Demands that last for a window of time: closures and slow orders.

#program closures(batch).

% A train that is on a resource at the clock may stay on it while it runs on.
stays(D,S) :- demand(batch,D), standing(D,S).
stays(D,S) :- demand(batch,D), onward(D,T,Before,S,K), stays(D,Before), takes(T,K).

% Otherwise it leaves a closed section before the closure, or waits and enters afterwards.
barred(D,S) :- demand(batch,D), demanded(D), closed(D,T,S,K,_,_), takes(T,K), not stays(D,S).
{ waits(D,S) } :- demand(batch,D), barred(D,S).
&diff { t(T,V) - 0 } <= From :- demand(batch,D), barred(D,S), not waits(D,S), closed(D,T,S,_,_,V), window(D,From,_).
&diff { 0 - t(T,U) } <= -Until :- demand(batch,D), waits(D,S), closed(D,T,S,_,U,_), window(D,_,Until).

#program slow_orders(batch).

% A train runs slowly through a section, unless it enters before or after the slow order.
{ misses(D,S,before); misses(D,S,after) } 1 :- demand(batch,D), demanded(D), slowed(D,T,S,K,_,_,_), takes(T,K).
&diff { t(T,U) - 0 } <= From - 1 :- demand(batch,D), misses(D,S,before), slowed(D,T,S,_,U,_,_), window(D,From,_).
&diff { 0 - t(T,U) } <= -Until :- demand(batch,D), misses(D,S,after), slowed(D,T,S,_,U,_,_), window(D,_,Until).
&diff { t(T,U) - t(T,V) } <= -Least :-
    demand(batch,D), demanded(D), slowed(D,T,S,K,U,V,Least), takes(T,K), not misses(D,S,before), not misses(D,S,after).
