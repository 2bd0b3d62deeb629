* Weighted tardiness with releases, by precedence.
Sets j 'jobs' / a, b, c /, m 'machines' / m1*m2 /;
Alias (j, jj);
Table p(j,m) 'processing times'
   m1 m2
a   4  3
b   2  6
c   5  1;
Parameters promised(j) / a 9, b 8, c 12 /, ready(j) / b 1 /, w(j) / a 2, b 1, c 3 /;
Scalar big;
big = sum((j,m), p(j,m)) + smax(j, ready(j));
Binary Variable y(j,jj) 'j comes before jj';
Positive Variables c(j,m), late(j);
Variable z;
Equations enter(j,m), flow(j,m), one(j,jj,m), other(j,jj,m), tardy(j,m), cost;
enter(j,m)$(ord(m) = 1).. c(j,m) =g= ready(j) + p(j,m);
flow(j,m)$(ord(m) > 1).. c(j,m) =g= c(j,m-1) + p(j,m);
one(j,jj,m)$(ord(j) < ord(jj)).. c(jj,m) =g= c(j,m) + p(jj,m) - big*(1 - y(j,jj));
other(j,jj,m)$(ord(j) < ord(jj)).. c(j,m) =g= c(jj,m) + p(j,m) - big*y(j,jj);
tardy(j,m)$(ord(m) = card(m)).. late(j) =g= c(j,m) - promised(j);
cost.. z =e= sum(j, w(j)*late(j));
Model shop / all /;
solve shop using mip minimizing z;
