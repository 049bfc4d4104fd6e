"""Models with results that are known from theory. A label begins with t for true, or f for false.

One that begins with u is beyond the linearisation, and must be left undecided.
"""

MODELS = {
    "seir": """
        S' = Lambda - beta S I - mu S
        E' = beta S I - (sigma + mu) E
        I' = sigma E - (gamma + mu) I
        R' = gamma I - mu R
        Lambda = 1
        beta = 0.5
        mu = 0.1
        sigma = 0.3
        gamma = 0.2
        infected: E, I
        point E0 = (Lambda/mu, 0, 0, 0)
        point E1 = {S, E, I, R}
        claim t1: R0 = beta Lambda sigma/(mu (sigma + mu) (gamma + mu))
        claim f1: R0 = beta Lambda/(mu (gamma + mu))
        claim t2: E0 is stable iff R0 < 1
        claim t3: E1 exists iff R0 > 1
        claim t4: E1 is stable
        claim t5: E0 is a saddle if R0 > 1
        claim t6: E1.S = Lambda/(mu R0)
        claim t7: E1.I = mu (R0 - 1)/beta
        claim f2: E1 exists if R0 >= 1
        claim f3: E0 is stable if R0 < 1.000000000001
        claim u1: E0 is stable if R0 <= 1
        claim t8: E0 has eigenvalue -mu
        claim t9: E0 has eigenvalue -mu - (sigma + gamma)/2 +
            sqrt((sigma - gamma)^2 + 4 sigma beta Lambda/mu)/2
        claim f4: E0 has eigenvalue -(sigma + mu)
        claim t10: E1.jacobian[S, S] = -mu R0
        claim t11: E0 exists
        claim f5: E1 exists
        claim t12: R0 = 2.5 at beta = 0.1
        claim t13: E1 exists if E1.S < E0.S
        claim t14: bifurcation at beta = 0.04
        claim t15: bifurcation at beta = mu (sigma + mu) (gamma + mu)/(Lambda sigma)
        claim f6: bifurcation at beta = 1/20
    """,
    "rosenzweig": """
        x' = r x (1 - x/K) - a x y/(b + x)
        y' = c x y/(b + x) - d y
        r = 1
        K = 2
        a = 1
        b = 1
        c = 1
        d = 0.5
        point O = (0, 0)
        point P = (K, 0)
        point Q = {x, y}
        claim t1: O is a saddle
        claim t2: P is stable iff c K/(b + K) < d
        claim t3: Q exists iff c > d and K > b d/(c - d)
        claim t4: Q is stable iff K < b + 2 Q.x
        claim t5: Q is unstable if K > b (c + d)/(c - d)
        claim f1: Q is stable
        claim f2: Q exists if K > b d/(c - d)
        claim f3: Q is a saddle if K > b + 2 Q.x
        claim f4: Q is stable iff K < b + Q.x
        claim t6: Q.y = (r/a) (1 - Q.x/K) (b + Q.x)
        claim t7: P has characteristic polynomial (z + r) (z + d - c K/(b + K)) in z
        claim f5: P has characteristic polynomial (z + r) (z - d - c K/(b + K)) in z
        claim t8: bifurcation at K = 3.0
        claim f6: bifurcation at K = 3.1
        claim u1: Q is stable at K = 3
        claim t9: Q is stable if c < d
        claim t10: Q is stable iff K < 3 at K = 4
        claim f9: Q is stable iff K < 5 at K = 4
        claim t11: P is unstable if Q.y > 0
    """,
    "harvest": """
        x' = r x (1 - x/K) - h
        parameters: r, K, h
        point E = {x}
        point Upper = (K (1 + sqrt(1 - 4 h/(r K)))/2)
        claim t1: E exists iff h < r K/4
        claim t2: E exists if h <= r K/4
        claim f1: E is stable
        claim t3: E is stable iff E.x > K/2
        claim t4: Upper is stable if h < r K/4
        claim t5: Upper exists if h < r K/4
        claim f2: Upper exists
        claim f3: E.x = K (1 + sqrt(1 - 4 h/(r K)))/2
        claim t6: E.x = K (1 + sqrt(1 - 4 h/(r K)))/2 if E.x >= K/2
        claim t7: Upper is stable at r = 1, K = 1, h = 0.1
        claim f4: Upper is unstable at r = 1, K = 1, h = 0.1
    """,
    "closed": """
        S' = -beta S I/N + gamma I
        I' = beta S I/N - gamma I
        N = S + I
        beta = 0.5
        gamma = 0.2
        S(0) = 990
        I(0) = 10
        infected: I
        point Free = {S}
        point Endemic = {S, I}
        claim t1: R0 = beta/gamma
        claim t2: Endemic exists iff beta > gamma
        claim t3: Endemic is stable
        claim t4: Free is stable iff R0 < 1
        claim t5: Endemic.S = 1000 gamma/beta
        claim t6: Endemic has eigenvalue gamma - beta
        claim f1: Free is stable
    """,
    "zero": """
        x' = v + x (a - x) - w x
        y' = y (s - x - y)
        a = 1
        v = 0
        w = 0
        s = -1
        point E = {x}
        claim t1: E exists if v > 0
        claim f1: E exists
        claim t2: E exists if w < a
        claim f2: E is stable
        claim t3: E is stable if s <= 0
    """,
    "ricker": """
        x' = p x exp(-x/k) - d x
        p = 3
        k = 1
        d = 1
        point O = (0)
        point E = {x}
        claim t1: O is stable iff p < d
        claim t2: E is stable
        claim t3: jacobian[x, x] = p (1 - x/k)/exp(x/k) - d
        claim f1: jacobian[x, x] = p (1 + x/k) exp(-x/k) - d
        claim t4: E is stable at p = 5
        claim f2: E exists if p > d/2
        claim t5: E.x = k log(p/d)
        claim t6: E exists iff p > d
        claim f3: E.x = k log(d/p)
    """,
    "theta": """
        x' = r x (1 - (x/K)^theta)
        r = 1
        K = 2
        theta = 2
        point E = (K)
        point F = {x}
        claim t1: E is stable
        claim t2: E has eigenvalue -r theta
        claim t3: jacobian[x, x] = r - r (theta + 1) (x/K)^theta
        claim t4: F is stable
        claim t5: F.x = K
        claim f1: E has eigenvalue -r
    """,
    "kink": """
        x' = x (r - x) - min(q x, h)
        r = 1
        q = 0.5
        h = 0.1
        point O = (0)
        point E = {x}
        claim t1: O is stable iff r < q
        claim t2: E is stable if q E.x < h
        claim f1: E is stable
        claim f2: jacobian[x, x] = r - 2 x - q
        claim t3: jacobian[x, x] = r - 2 x - q if q x < h
    """,
    "ratio": """
        x' = x (1 - x) - a x y/(x + y)
        y' = b x y/(x + y) - d y
        a = 0.5
        b = 1
        d = 0.5
        point O = (0, 0)
        point P = (1, 0)
        point Wrong = (2, 0)
        claim u1: O is unstable
        claim t1: P is stable iff b < d
        claim f1: Wrong exists
        claim u2: P.x = 1/P.y
        claim f2: P.x = 1/(P.x^2 - 1 + a (b + d) - a b - a d)
    """,
    "vector": """
        S' = mu N - b p S V/N - mu S
        I' = b p S V/N - (gamma + mu) I
        V' = b q (M - V) I/N - nu V
        parameters: mu, N, b, p, q, gamma, M, nu
        infected: I, V
        point E0 = (N, 0, 0)
        point E1 = {S, I, V}
        claim t1: E0 is stable iff b^2 p q M < N nu (gamma + mu)
        claim t2: E1 exists iff b^2 p q M > N nu (gamma + mu)
        claim t3: E1 is stable
        claim t4: R0 = sqrt(b^2 p q M/(N nu (gamma + mu)))
        claim t5: E0 is stable iff R0 < 1
        claim f1: R0 = b^2 p q M/(N nu (gamma + mu))
    """,
    "competition": """
        x' = r x (1 - x - a y)
        y' = s y (1 - y - b x)
        parameters: r, s, a, b
        point X = (1, 0)
        point Both = {x, y}
        claim t1: Both exists iff (a < 1 and b < 1) or (a > 1 and b > 1)
        claim t2: Both is stable iff a b < 1
        claim t3: Both is a saddle if a > 1
        claim t4: Both.x = (1 - a)/(1 - a b)
        claim f1: Both exists if a <= 1 and b < 1
        claim t5: Both exists if a = 1 and b = 1
        claim f3: Both exists if a = 1
        claim f2: X is stable iff b > 1 and a < 1
    """,
    "budworm": """
        x' = r x (1 - x/K) - x^2/(1 + x^2)
        r = 0.5
        K = 10
        point E = {x}
        claim t1: E exists
        claim f1: E is stable
        claim t2: E is stable if K < 5
        claim f2: E is stable if K < 5.2
    """,
    "backward": """
        S' = A - beta S I/(1 + k I) - d S
        I' = beta S I/(1 + k I) - (d + e) I - c I/(1 + b I)
        parameters: A, beta, k, d, e, c, b
        infected: I
        point E0 = {S}
        point E1 = {S, I}
        claim t1: R0 = beta A/(d (d + e + c))
        claim t2: E1 exists if R0 > 1
        claim f1: E1 exists iff R0 > 1
        claim t3: E0 is stable iff R0 < 1
        claim f2: E1 is stable if R0 > 1
    """,
    "chain": """
        x' = x (r - k x - a y)
        y' = y (b x - d - c z)
        z' = z (e y - m)
        parameters: r, k, a, b, c, d, e, m
        point E = {x, y, z}
        point F = {x, y}
        claim t1: E is stable
        claim t2: E exists iff b (r - a m/e) > k d
        claim t3: F is stable iff e F.y < m
        claim t4: F has eigenvalue (sqrt((k F.x)^2 - 4 a b F.x F.y) - k F.x)/2
        claim f2: F has eigenvalue (sqrt((k F.x)^2 - 5 a b F.x F.y) - k F.x)/2 if k^2 F.x < 4 a b F.y
        claim t5: F has eigenvalue -2 a b F.x F.y/(sqrt((k F.x)^2 - 4 a b F.x F.y) + k F.x)
        claim f1: E is unstable if r > 100
    """,
    "assumed": """
        x' = r x (1 - x) - a (1 - m) x y
        y' = c (1 - m) x y - d y
        r = 1
        a = 1
        c = 2
        d = 0.5
        m = 0.2
        assume: m < 1
        point E = {x, y}
        claim t1: E exists iff c (1 - m) > d
        claim t2: E is stable
        claim f1: E exists if c > d
    """,
}

MODELS["logistic-predation"] = """
    x' = r x (1 - x/K) - a x y
    y' = b x y - d y
    r = 1
    K = 2
    a = 1
    b = 1
    d = 1
    point P = (K, 0)
    point Q = {x, y}
    claim t1: solutions stay non-negative
    claim t2: solutions are bounded
    claim t3: Q is globally stable
    claim t4: P is globally stable if b K < d
    claim t5: P is globally stable iff b K < d
    claim f1: P is globally stable
    claim f2: Q is globally stable at d = 3
    claim t6: Q is globally stable at d = 0.5
    claim f3: Q is globally stable iff r > 2
    claim f4: solutions are bounded iff r > 2
    claim t7: P is globally stable if b K < d at d = 1
"""
MODELS["exponential"] = """
    x' = r x - h
    r = 1
    h = 1
    claim f1: solutions stay non-negative
    claim t1: solutions stay non-negative at h = 0
"""
