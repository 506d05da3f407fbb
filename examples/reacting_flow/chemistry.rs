//! Field and Noyes's Oregonator, a stiff model of the Belousov–Zhabotinsky reaction, and the adaptive
//! Rosenbrock method ROS2 of Verwer and others.

pub type Species = [f64; 3];
type Matrix = [Species; 3];

const S: f64 = 77.27;
const Q: f64 = 8.375e-6;
const W: f64 = 0.161;
const TOLERANCE: f64 = 1e-4;
const MOST_SUBSTEPS: u32 = 100_000;

fn each(of: impl Fn(usize) -> f64) -> Species {
    std::array::from_fn(of)
}

fn rates([x, y, z]: Species) -> Species {
    [S * (y + x * (1.0 - Q * x - y)), (z - (1.0 + x) * y) / S, W * (x - z)]
}

fn jacobian([x, y, _]: Species) -> Matrix {
    [
        [S * (1.0 - 2.0 * Q * x - y), S * (1.0 - x), 0.0],
        [-y / S, -(1.0 + x) / S, 1.0 / S],
        [W, 0.0, -W],
    ]
}

fn determinant(m: Matrix) -> f64 {
    let minor = |j: usize, k: usize| m[1][j] * m[2][k] - m[1][k] * m[2][j];
    m[0][0] * minor(1, 2) - m[0][1] * minor(0, 2) + m[0][2] * minor(0, 1)
}

/// By Cramer's rule.
fn solve(matrix: Matrix, right: Species) -> Species {
    let replaced = |column| {
        std::array::from_fn(|i| each(|j| if j == column { right[i] } else { matrix[i][j] }))
    };
    each(|column| determinant(replaced(column)) / determinant(matrix))
}

/// Returns the species after `time`, and the substeps that this took.
pub fn react(mut species: Species, time: f64) -> Result<(Species, u32), String> {
    let gamma = 1.0 + std::f64::consts::FRAC_1_SQRT_2;
    let (mut left, mut step) = (time, time);
    for substeps in 1..=MOST_SUBSTEPS {
        let slopes = jacobian(species);
        let matrix =
            std::array::from_fn(|i| each(|j| f64::from(i == j) - gamma * step * slopes[i][j]));
        let first = solve(matrix, rates(species));
        let ahead = rates(each(|i| species[i] + step * first[i]));
        let second = solve(matrix, each(|i| ahead[i] - 2.0 * first[i]));
        let errors =
            each(|i| (0.5 * step * (first[i] + second[i]) / (1.0 + species[i].abs())).abs());
        let error = errors.iter().sum::<f64>() / TOLERANCE;
        if error <= 1.0 {
            (species, left) =
                (each(|i| species[i] + step * (1.5 * first[i] + 0.5 * second[i])), left - step);
        }
        if left <= 0.0 {
            return Ok((species, substeps));
        }
        step = left.min(step * (0.9 / error.sqrt()).clamp(0.2, 4.0));
    }
    Err(format!("{species:?} takes more than {MOST_SUBSTEPS} substeps"))
}
